"""CAMARA's Quality on Demand, QoS Profiles and QoS Provisioning. Start with `sessions.py`."""
