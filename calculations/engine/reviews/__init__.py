"""A review's schedule, figures, selection and weighting."""
