"""Reviewing a recording in the browser. The corrections go to NAME_edits.csv, which every command applies."""
