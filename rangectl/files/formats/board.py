"""A board's copper and edge as DXF, Gerber and SVG, all in millimetres."""

from pathlib import Path

from rangectl.core.arrays import Floats
from rangectl.files.output import write_text, writing


def write_board(folder: Path, copper_mm: Floats, edge_mm: Floats) -> list[Path]:
    """The top layer. The other side is solid ground."""
    paths = [
        folder / name for name in ("layout.dxf", "layout.gbr", "layout-edge.gbr", "layout.svg")
    ]
    _write_dxf(paths[0], {"COPPER": copper_mm, "EDGE": edge_mm})
    write_text(paths[1], _gerber(copper_mm, filled=True))
    write_text(paths[2], _gerber(edge_mm, filled=False))
    write_text(paths[3], _svg(copper_mm, edge_mm))
    return paths


def _write_dxf(path: Path, layers: dict[str, Floats]) -> None:
    from ezdxf.filemanagement import new
    from ezdxf.units import MM

    drawing = new("R2000", units=MM)
    for name, corners_mm in layers.items():
        drawing.layers.add(name)
        drawing.modelspace().add_lwpolyline(
            corners_mm.tolist(), close=True, dxfattribs={"layer": name}
        )
    with writing(path) as temporary:
        drawing.saveas(temporary)


def _gerber(corners_mm: Floats, filled: bool) -> str:
    import gerber_writer

    outline, corners = gerber_writer.Path(), [tuple(corner) for corner in corners_mm.tolist()]
    outline.moveto(corners[0])
    for corner in [*corners[1:], corners[0]]:
        outline.lineto(corner)
    layer = gerber_writer.DataLayer("Copper,L1,Top" if filled else "Profile,NP")
    if filled:
        layer.add_region(outline, "Conductor")
    else:
        layer.add_traces_path(outline, 0.1, "Profile")
    return str(layer.dumps_gerber())


def _svg(copper_mm: Floats, edge_mm: Floats) -> str:
    (left, top), (width, height) = edge_mm.min(axis=0), edge_mm.max(axis=0) - edge_mm.min(axis=0)
    shapes = []
    for name, fill, corners in (("edge", "#e8e2cf", edge_mm), ("copper", "#b87333", copper_mm)):
        points = " ".join(f"{x:.4f},{y:.4f}" for x, y in corners)
        shapes.append(f'  <polygon id="{name}" fill="{fill}" points="{points}"/>\n')
    size = f'width="{width:.4f}mm" height="{height:.4f}mm"'
    view = f'viewBox="{left:.4f} {top:.4f} {width:.4f} {height:.4f}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {view}>\n{"".join(shapes)}</svg>\n'
