"""Geographic areas (TS 29.572 6.1.6)."""

from typing import Annotated

from msgspec import Meta

from tsctsf.models.base import Model

_Metres = Annotated[float, Meta(ge=0)]
_Angle = Annotated[int, Meta(ge=0, le=360)]
_Confidence = Annotated[int, Meta(ge=0, le=100)]
_Altitude = Annotated[float, Meta(ge=-32767, le=32767)]


class GeographicalCoordinates(Model):
    lon: Annotated[float, Meta(ge=-180, le=180)]
    lat: Annotated[float, Meta(ge=-90, le=90)]


class UncertaintyEllipse(Model):
    semi_major: _Metres
    semi_minor: _Metres
    orientation_major: Annotated[int, Meta(ge=0, le=180)]


class _Shape(Model, tag_field="shape"):
    pass


class Point(_Shape, tag="POINT"):
    point: GeographicalCoordinates


class PointUncertaintyCircle(Point, tag="POINT_UNCERTAINTY_CIRCLE"):
    uncertainty: _Metres


class PointUncertaintyEllipse(Point, tag="POINT_UNCERTAINTY_ELLIPSE"):
    uncertainty_ellipse: UncertaintyEllipse
    confidence: _Confidence


class Polygon(_Shape, tag="POLYGON"):
    point_list: Annotated[list[GeographicalCoordinates], Meta(min_length=3, max_length=15)]


class PointAltitude(Point, tag="POINT_ALTITUDE"):
    altitude: _Altitude


class PointAltitudeUncertainty(PointUncertaintyEllipse, tag="POINT_ALTITUDE_UNCERTAINTY"):
    altitude: _Altitude
    uncertainty_altitude: _Metres


class EllipsoidArc(Point, tag="ELLIPSOID_ARC"):
    inner_radius: Annotated[int, Meta(ge=0, le=327_675)]
    uncertainty_radius: _Metres
    offset_angle: _Angle
    included_angle: _Angle
    confidence: _Confidence


GeographicArea = (
    Point
    | PointUncertaintyCircle
    | PointUncertaintyEllipse
    | Polygon
    | PointAltitude
    | PointAltitudeUncertainty
    | EllipsoidArc
)
