"""The layout of each type in a set of public headers, read from the compiler's debug records.

A field that is added to a struct often lands in its padding and breaks no test program, though the
library then reads a value that older programs never wrote. So layouts are compared, not tried.
"""

import subprocess
from dataclasses import dataclass

from elftools.elf.elffile import ELFFile

RECORDS = ("DW_TAG_structure_type", "DW_TAG_class_type", "DW_TAG_union_type")
ENUM = "DW_TAG_enumeration_type"

# The library makes these and hands them out by pointer, so a field at the end moves nothing.
MAY_GROW = {"rondo::View", "rondo::Cluster", "rondo::RingHealth", "rondo::Batch",
            "rondo::Gap", "rondo_gap",
            "rondo_view", "rondo_cluster", "rondo_ring_health", "rondo_batch"}


@dataclass
class Layout:
    is_enum: bool
    size: int
    parts: list[str]


def value(entry, attribute, otherwise=None):
    found = entry.attributes.get(f"DW_AT_{attribute}")
    return found.value if found else otherwise


def name_of(entry):
    return value(entry, "name", b"").decode()


def type_of(entry):
    """Spelt through typedefs, so that a change behind one shows."""
    if "DW_AT_type" not in entry.attributes:
        return "void"
    target = entry.get_DIE_from_attribute("DW_AT_type")
    if target.tag == "DW_TAG_typedef":
        return type_of(target)
    return name_of(target) or f"{target.tag.removeprefix('DW_TAG_')} of {type_of(target)}"


def parts_of(entry):
    for child in entry.iter_children():
        if child.tag == "DW_TAG_enumerator":
            yield f"{name_of(child)} = {value(child, 'const_value')}"
        elif child.tag in ("DW_TAG_member", "DW_TAG_inheritance"):
            yield f"{type_of(child)} {name_of(child)} at {value(child, 'data_member_location')}"


def collect(scope, path, layouts):
    for entry in scope.iter_children():
        name = path + name_of(entry)
        if not name.startswith("rondo") or value(entry, "declaration"):
            continue
        if entry.tag in (*RECORDS, ENUM):
            layouts[name] = Layout(entry.tag == ENUM, value(entry, "byte_size"),
                                   list(parts_of(entry)))
        if entry.tag in (*RECORDS, "DW_TAG_namespace"):
            collect(entry, name + "::", layouts)


def read_layouts(headers, scratch):
    source = "".join(f'#include "{header}"\n' for header in headers)
    subprocess.run(["g++", "-std=c++20", "-g", "-fno-eliminate-unused-debug-types",
                    "-femit-class-debug-always", f"-I{headers[0].parents[1]}", "-c", "-xc++", "-",
                    "-o", scratch], input=source, text=True, check=True)
    layouts = {}
    with open(scratch, "rb") as file:
        for unit in ELFFile(file).get_dwarf_info().iter_CUs():
            collect(unit.get_top_DIE(), "", layouts)
    return layouts


def breaks(before, after):
    """The names of the types that a program compiled against `before` would now misread."""
    def keeps(name, old, new):
        if old.is_enum:
            return new.size == old.size and set(old.parts) <= set(new.parts)
        return new.parts[:len(old.parts)] == old.parts if name in MAY_GROW else new == old
    return [name for name, old in before.items()
            if name not in after or not keeps(name, old, after[name])]
