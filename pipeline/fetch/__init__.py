"""Downloads from the IGS archives.

`settings.FetchSettings` says what to fetch and from where, `plan.wanted_files` lists it for a span of days,
and `collect.collect` brings it into a folder. Nothing is imported here: every command loads the settings.
"""
