"""Nbsf_Management (TS 29.521), as far as a TSCTSF uses it."""

from tsctsf.models.base import Model, Text
from tsctsf.models.ts29510 import IpEndPoint


class PcfBinding(Model):
    supi: Text | None = None
    pcf_fqdn: Text | None = None
    pcf_ip_end_points: list[IpEndPoint] | None = None
