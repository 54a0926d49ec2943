//! The index that shows a run's fields and crack to ParaView and VisIt as one series.
//!
//! It names files only by their fixed, relative names, so no user's text needs escaping and the
//! folder can be moved. Its time axis is the step: the steps of a burst can share one time.

use super::fields::corner_bytes;
use super::folder::{Folder, MESH, fields_name};
use super::whole;
use crate::error::Result;
use crate::simulation::Simulation;

/// `frames` are the steps that have a fields file.
pub fn write_xdmf(folder: &Folder, simulation: &Simulation, frames: &[usize]) -> Result<()> {
    let frames: String = frames.iter().map(|&step| frame(simulation, step)).collect();
    let text = format!(
        r#"<?xml version="1.0"?>
<Xdmf Version="2.0">
<Domain>
<Grid Name="run" GridType="Collection" CollectionType="Temporal">
{frames}</Grid>
</Domain>
</Xdmf>
"#
    );
    whole::write(&folder.index(), text.as_bytes())
}

fn frame(simulation: &Simulation, number: usize) -> String {
    let (model, strip) = (simulation.input.model, &simulation.strip);
    let (file, step) = (fields_name(number), simulation.steps[number - 1]);
    let plane = format!("{} {}", strip.ny, strip.nx);
    let attributes = [
        ("displacement", "Vector", "Node", model.has_elasticity()),
        ("rotation", "Scalar", "Node", model.has_elasticity()),
        ("stress", "Vector", "Node", model.has_elasticity()),
        ("pressure", "Scalar", "Cell", model.has_flow()),
        ("velocity", "Vector", "Cell", model.has_flow()),
    ];
    let attributes: String = attributes
        .into_iter()
        .filter(|&(.., present)| present)
        .map(|(name, kind, center, _)| {
            let shape = if kind == "Vector" { format!("{plane} 3") } else { plane.clone() };
            attribute(name, kind, center, &item("Float", 8, &shape, &file, name))
        })
        .collect();
    let lattice = grid(
        "lattice",
        &format!(r#"TopologyType="Quadrilateral" NumberOfElements="{}""#, strip.nx * strip.ny),
        &item("Int", corner_bytes(strip), &format!("{plane} 4"), MESH, "cells"),
        &item("Float", 4, &format!("{plane} 2"), MESH, "sites"),
        &attributes,
    );
    let beams = step.beams;
    let crack = grid(
        "crack",
        &format!(r#"TopologyType="Polyline" NodesPerElement="2" NumberOfElements="{beams}""#),
        &item("Int", 8, &format!("{beams} 2"), &file, "crack/lines"),
        &item("Float", 8, &format!("{} 2", 2 * beams), &file, "crack/points"),
        &attribute(
            "step",
            "Scalar",
            "Cell",
            &item("Int", 8, &beams.to_string(), &file, "crack/step"),
        ),
    );
    format!(
        r#"<Grid Name="step {number}" GridType="Collection" CollectionType="Spatial">
  <Time Value="{number}"/>
  <Information Name="time" Value="{:e}"/>
  <Information Name="load" Value="{:e}"/>
{lattice}{}</Grid>
"#,
        step.time,
        step.load,
        if beams > 0 { &crack } else { "" },
    )
}

fn grid(name: &str, topology: &str, elements: &str, points: &str, attributes: &str) -> String {
    format!(
        r#"  <Grid Name="{name}" GridType="Uniform">
    <Topology {topology}>{elements}</Topology>
    <Geometry GeometryType="XY">{points}</Geometry>
{attributes}  </Grid>
"#
    )
}

fn attribute(name: &str, kind: &str, center: &str, item: &str) -> String {
    let tag = format!(r#"<Attribute Name="{name}" AttributeType="{kind}" Center="{center}">"#);
    format!("    {tag}{item}</Attribute>\n")
}

fn item(kind: &str, bytes: usize, shape: &str, file: &str, dataset: &str) -> String {
    let format = format!(r#"Format="HDF" NumberType="{kind}" Precision="{bytes}""#);
    format!(r#"<DataItem {format} Dimensions="{shape}">{file}:/{dataset}</DataItem>"#)
}
