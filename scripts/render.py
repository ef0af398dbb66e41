"""Renders the solution, the coefficient and the mesh of a run side by side, with ParaView.

    pvbatch scripts/render.py output/solution.pvd picture.png

It also takes the .vtu file of a tutorial program.

Without a display, put `xvfb-run -a -s -noreset` in front. Debian's packages are python3-paraview and xvfb.
"""

import argparse
from typing import Any

from paraview import simple


def add_panel(data: Any, association: str, field: str, preset: str, logarithmic: bool, with_edges: bool) -> Any:
    view = simple.CreateView("RenderView")
    view.ViewTime = simple.GetTimeKeeper().Time
    view.OrientationAxesVisibility = 0
    view.UseColorPaletteForBackground = 0
    view.Background = [1, 1, 1]
    display = simple.Show(data, view)
    if data.CellData[field] is None:
        association = "POINTS"
    display.Representation = "Surface With Edges" if with_edges else "Surface"
    display.EdgeColor = [0.1, 0.1, 0.1]
    display.Ambient, display.Diffuse = 0.6, 0.5
    simple.ColorBy(display, (association, field))

    colours = simple.GetColorTransferFunction(field)
    colours.ApplyPreset(preset, True)
    array = (data.PointData if association == "POINTS" else data.CellData)[field]
    low, high = array.GetRange(-1 if array.GetNumberOfComponents() > 1 else 0)
    colours.RescaleTransferFunction(low, high if high > low else low + 1)
    if logarithmic and high > 10 * low:
        colours.MapControlPointsToLogSpace()
        colours.UseLogScale = 1

    display.SetScalarBarVisibility(view, True)
    bar = simple.GetScalarBar(colours, view)
    bar.Orientation, bar.WindowLocation, bar.ScalarBarLength = "Horizontal", "Lower Center", 0.7
    bar.TitleColor = bar.LabelColor = [0, 0, 0]
    bar.TitleFontSize = bar.LabelFontSize = 14
    bar.RangeLabelFormat = "%.3g"
    bar.DrawTickLabels = 0
    return view


def aim_camera(view: Any, bounds: list[float]) -> None:
    centre = [(bounds[2 * axis] + bounds[2 * axis + 1]) / 2 for axis in range(3)]
    extents = [bounds[2 * axis + 1] - bounds[2 * axis] for axis in range(3)]
    size, flat = max(extents), extents[2] == 0

    # Looking a little below the centre leaves room for the colour bar.
    centre[1 if flat else 2] -= 0.1 * size if flat else 0.2 * size
    towards = [0.0, 0.0, 3.0] if flat else [3, 2.2, 1.8]
    view.CameraParallelProjection = 1
    view.CameraFocalPoint = centre
    view.CameraPosition = [c + size * t for c, t in zip(centre, towards)]
    view.CameraViewUp = [0, 1, 0] if flat else [0, 0, 1]
    view.CameraParallelScale = size * (0.66 if flat else 1.02)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pvd")
    parser.add_argument("png")
    parser.add_argument("--mesh-colour", choices=["level", "rank"], default="level")
    parser.add_argument("--axis", choices=list("xyz"), default="x", help="the direction to show of an upscaling run")
    parser.add_argument("--edges-up-to", type=int, default=200000, help="the most cells whose edges are drawn")
    arguments = parser.parse_args()

    simple._DisableFirstRenderCameraReset()
    data = simple.OpenDataFile(arguments.pvd)
    last_step = max(list(data.TimestepValues) or [0])
    simple.GetTimeKeeper().Time = last_step
    data.UpdatePipeline(last_step)
    bounds = data.GetDataInformation().GetBounds()
    if bounds[5] > bounds[4]:
        # The surface of a body shows little but its boundary values, so take off the cells of the top third.
        data = simple.Clip(Input=data, Crinkleclip=1)
        data.ClipType.Origin, data.ClipType.Normal = [0, 0, (bounds[4] + 2 * bounds[5]) / 3], [0, 0, 1]
        data.UpdatePipeline(last_step)
    edges_are_visible = data.GetDataInformation().GetNumberOfCells() <= arguments.edges_up_to
    if data.PointData["solution"] is not None:
        views = [add_panel(data, "POINTS", "solution", "Inferno (matplotlib)", False, False),
                 add_panel(data, "CELLS", "coefficient", "Viridis (matplotlib)", True, False),
                 add_panel(data, "CELLS", arguments.mesh_colour, "Cool to Warm", False, edges_are_visible)]
    else:
        views = [add_panel(data, "POINTS", f"solution_q1_{arguments.axis}", "Inferno (matplotlib)", False, False),
                 add_panel(data, "CELLS", f"solution_two-point_{arguments.axis}", "Inferno (matplotlib)", False, False),
                 add_panel(data, "CELLS", "coefficient", "Viridis (matplotlib)", True, False)]

    layout = simple.CreateLayout("panels")
    layout.SplitHorizontal(0, 1 / 3)
    layout.SplitHorizontal(2, 1 / 2)
    for cell, view in zip((1, 5, 6), views):
        layout.AssignView(cell, view)
        aim_camera(view, bounds)
    layout.SetSize(1260, 500)
    simple.SaveScreenshot(arguments.png, layout, SeparatorWidth=0)


if __name__ == "__main__":
    main()
