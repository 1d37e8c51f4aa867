"""Turns the JSON and YAML that users hand over into typed values, or says what is wrong."""
