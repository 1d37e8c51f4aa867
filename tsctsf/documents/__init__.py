"""Turns the JSON and YAML that users hand over into typed values, or says what is wrong.

Start with `json_body.py` for requests, and `yaml_file.py` for files.
"""
