"""What looks wrong in a cohort."""
