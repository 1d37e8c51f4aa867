"""Reads the type annotations of Structs."""

import types
import typing
from functools import cache
from typing import Annotated, Any, NamedTuple

import msgspec


class Option(NamedTuple):
    """One member of a union, or a type that is no union."""

    annotation: Any
    # The class, or the generic's origin: list, dict, Literal.
    kind: Any
    args: tuple[Any, ...]
    meta: msgspec.Meta | None

    @property
    def is_struct(self) -> bool:
        return isinstance(self.kind, type) and issubclass(self.kind, msgspec.Struct)


@cache
def options(annotation: Any) -> tuple[Option, ...]:
    """What a value of this type can be, apart from None."""
    origin = typing.get_origin(annotation)
    if origin in (typing.Union, types.UnionType):
        return tuple(each for arg in typing.get_args(annotation) for each in options(arg))
    if annotation is types.NoneType:
        return ()
    bare, meta = annotation, None
    if origin is Annotated:
        bare, meta = typing.get_args(annotation)[:2]
    return (Option(annotation, typing.get_origin(bare) or bare, typing.get_args(bare), meta),)


@cache
def members(struct: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    """A Struct's fields by their JSON names."""
    return {each.encode_name: each for each in msgspec.structs.fields(struct)}


def tagged_structs(annotation: Any) -> dict[Any, Any]:
    """The members of a tagged union by tag; empty for any other type."""
    configs = {o.kind: o.kind.__struct_config__ for o in options(annotation) if o.is_struct}
    return {config.tag: struct for struct, config in configs.items() if config.tag_field}
