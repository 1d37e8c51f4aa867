"""MonitoringEvent: reports on a UE's connectivity and location. Start with `service.py`."""
