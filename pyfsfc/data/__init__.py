"""The data of a cohort, and values matched to its subjects. Nothing here knows of files."""
