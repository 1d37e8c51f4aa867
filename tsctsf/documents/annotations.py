"""Reads the type annotations of Structs."""

import re
import types
import typing
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple

import msgspec


class Variant(NamedTuple):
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
def options(annotation: Any) -> tuple[Variant, ...]:
    """What a value of this type can be, apart from None."""
    origin = typing.get_origin(annotation)
    if origin in (typing.Union, types.UnionType):
        return tuple(each for arg in typing.get_args(annotation) for each in options(arg))
    if annotation is types.NoneType:
        return ()
    bare = annotation
    meta = None
    if origin is Annotated:
        bare, meta = typing.get_args(annotation)[:2]
    return (Variant(annotation, typing.get_origin(bare) or bare, typing.get_args(bare), meta),)


@cache
def members(struct: type[msgspec.Struct]) -> dict[str, msgspec.structs.FieldInfo]:
    """A Struct's fields by their JSON names."""
    return {each.encode_name: each for each in msgspec.structs.fields(struct)}


def tagged_structs(annotation: Any) -> dict[Any, Any]:
    """The members of a tagged union by tag; empty for any other type."""
    configs = {o.kind: o.kind.__struct_config__ for o in options(annotation) if o.is_struct}
    return {config.tag: struct for struct, config in configs.items() if config.tag_field}


def member_type(annotation: Any, key: str, siblings: Mapping[str, Any]) -> Any:
    """The type of an object's member, or Any. The tag among `siblings` picks from a union."""
    for choice in options(annotation):
        if choice.kind is dict:
            return choice.args[1]
        if choice.is_struct:
            by_tag = tagged_structs(annotation)
            tag_field = choice.kind.__struct_config__.tag_field
            if key == tag_field:
                return Literal[*by_tag]
            tag = plain_letters(str(siblings.get(tag_field)))
            struct = next((s for t, s in by_tag.items() if plain_letters(t) == tag), choice.kind)
            member = members(struct).get(key)
            return member.type if member else Any
    return Any


def plain_letters(name: str) -> str:
    """What is left of a name without its case and its word breaks."""
    return re.sub("[-_ ]", "", name.lower())
