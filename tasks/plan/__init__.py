"""The stages of an appraisal, from the solve to the report."""
