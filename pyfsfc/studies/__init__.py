"""The paper's simulation study and its analysis of SHARE, and the demo's generated cohort."""
