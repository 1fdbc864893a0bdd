"""The release forecast: the defects that will be reported against a release after it ships."""
