"""From a parameter file to a job."""
