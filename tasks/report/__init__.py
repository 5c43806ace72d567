"""The parts from which every report is made."""
