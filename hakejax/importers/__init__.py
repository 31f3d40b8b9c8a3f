"""Turn the files of other assessment programs into ordinary projects."""
