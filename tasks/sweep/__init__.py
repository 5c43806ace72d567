"""Many appraisals of one site, to see what moves its value."""
