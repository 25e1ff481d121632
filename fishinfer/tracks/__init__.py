"""From files to cleaned tracks: readers, cleaning and kinematics."""
