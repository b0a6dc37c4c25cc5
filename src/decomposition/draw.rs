//! A decomposition for Graphviz, and as a picture that needs no further tool.

use std::fmt::Write;

use super::names::Names;
use super::tree::Decomposition;
use crate::error::Result;
use crate::watch::Watch;

/// The text as the content of an XML or HTML element, or as a quoted attribute.
pub(crate) fn escape_markup(text: &str) -> String {
    let escapes = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    escapes.iter().fold(text.to_owned(), |text, &(character, entity)| text.replace(character, entity))
}

/// The names in a bag, broken into lines.
fn label(bag: &[u32], names: &Names) -> Vec<String> {
    let columns = 24.max(6 * bag.len().isqrt());
    let mut lines: Vec<String> = Vec::new();
    for name in bag.iter().map(|&vertex| names.vertex(vertex)) {
        match lines.last_mut() {
            Some(line) if line.len() + name.len() < columns => *line += &format!(", {name}"),
            _ => lines.push(name),
        }
    }
    if lines.is_empty() { vec!["∅".to_owned()] } else { lines }
}

pub(super) fn dot(tree: &Decomposition, names: &Names, watch: &Watch) -> Result<String> {
    // Graphviz reads both backslash escapes and entities in a label.
    let escape = |line: &String| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let mut text = "graph decomposition {\n  node [shape=box, style=rounded];\n".to_owned();
    for node in 0..tree.node_count() {
        watch.tick(node)?;
        let lines: Vec<String> = label(tree.bag(node), names).iter().map(escape).collect();
        let _ = writeln!(text, "  b{} [label=\"{}\"];", node + 1, lines.join("\\n"));
    }
    for (node, parent) in tree.edges() {
        let _ = writeln!(text, "  b{} -- b{};", parent + 1, node + 1);
    }
    Ok(text + "}\n")
}

// In pixels, for a monospace font of size 12.
const CHARACTER: f64 = 7.3;
const LINE: f64 = 15.0;
const PADDING: f64 = 6.0;
const GAP: f64 = 12.0;
const LEVEL_GAP: f64 = 22.0;

#[derive(Clone, Copy, Default)]
struct Rectangle {
    x: f64,
    y: f64,
    width: f64,
    height: f64,
}

/// Places each bag above the middle of its subtree. The subtrees of an empty root have nothing to do with
/// each other, so they are set in rows and the root is left out.
fn layout(tree: &Decomposition, labels: &[Vec<String>]) -> Vec<Rectangle> {
    let mut boxes = Vec::from_iter(labels.iter().map(|lines| {
        let columns = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
        let width = (columns as f64 * CHARACTER).ceil() + 2.0 * PADDING;
        Rectangle { width, height: lines.len() as f64 * LINE + 2.0 * PADDING, ..Rectangle::default() }
    }));
    let children = tree.children();
    let mut subtrees = boxes.clone();
    let row_width = |subtrees: &[Rectangle], node: usize| {
        children[node].iter().map(|&child| subtrees[child].width + GAP).sum::<f64>() - GAP
    };
    for node in 0..tree.node_count() {
        let below =
            children[node].iter().map(|&child| subtrees[child].height + LEVEL_GAP).fold(0.0, f64::max);
        subtrees[node].width = boxes[node].width.max(row_width(&subtrees, node));
        subtrees[node].height += below;
    }
    let mut parts = if is_forest(tree) { children[tree.root()].to_vec() } else { vec![tree.root()] };
    parts.sort_by(|&u, &v| subtrees[v].height.total_cmp(&subtrees[u].height));
    let page = parts.iter().map(|&part| subtrees[part].width).fold(900.0, f64::max) + GAP;
    let (mut x, mut y, mut bottom) = (GAP, 2.0 * GAP + LINE, 0.0);
    for part in parts {
        if x + subtrees[part].width > page {
            (x, y) = (GAP, bottom + LEVEL_GAP);
        }
        (subtrees[part].x, subtrees[part].y) = (x, y);
        x += subtrees[part].width + GAP;
        bottom = f64::max(bottom, y + subtrees[part].height);
    }
    boxes.truncate(tree.node_count() - usize::from(is_forest(tree)));
    for (node, frame) in boxes.iter_mut().enumerate().rev() {
        let whole = subtrees[node];
        (frame.x, frame.y) = (whole.x + (whole.width - frame.width) / 2.0, whole.y);
        let mut x = whole.x + (whole.width - row_width(&subtrees, node)) / 2.0;
        for &child in &children[node] {
            (subtrees[child].x, subtrees[child].y) = (x, whole.y + frame.height + LEVEL_GAP);
            x += subtrees[child].width + GAP;
        }
    }
    boxes
}

fn is_forest(tree: &Decomposition) -> bool {
    tree.bag(tree.root()).is_empty() && tree.edges().filter(|edge| edge.1 == tree.root()).count() > 1
}

pub(super) fn svg(tree: &Decomposition, names: &Names, watch: &Watch) -> Result<String> {
    let labels = (0..tree.node_count()).map(|node| watch.tick(node).map(|()| label(tree.bag(node), names)));
    let labels = labels.collect::<Result<Vec<_>>>()?;
    let boxes = layout(tree, &labels);
    let width = boxes.iter().map(|place| place.x + place.width).fold(240.0, f64::max) + GAP;
    let height = boxes.iter().map(|place| place.y + place.height).fold(0.0, f64::max) + GAP;
    let mut text = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" font-family=\"monospace\" font-size=\"12\" fill=\"#1c2430\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n\
         <text x=\"{GAP}\" y=\"{}\" font-weight=\"bold\">width {}, bags: {}</text>\n",
        GAP + LINE - 4.0,
        tree.width(),
        tree.node_count()
    );
    for (node, parent) in tree.edges().filter(|edge| edge.1 < boxes.len()) {
        watch.tick(node)?;
        let (from, to) = (boxes[parent], boxes[node]);
        let (x, y) = (from.x + from.width / 2.0, from.y + from.height);
        let path = format!("M{x} {y}v{}H{}V{}", LEVEL_GAP / 2.0, to.x + to.width / 2.0, to.y);
        let _ = writeln!(text, "<path d=\"{path}\" fill=\"none\" stroke=\"#8792a2\"/>");
    }
    let largest = tree.largest_bag();
    for (node, Rectangle { x, y, width, height }) in boxes.into_iter().enumerate() {
        watch.tick(node)?;
        let fill = if tree.bag(node).len() == largest { "#ffdfb8" } else { "#e9eff8" };
        let _ = write!(
            text,
            "<g text-anchor=\"middle\"><title>bag {}</title><rect x=\"{x}\" y=\"{y}\" width=\"{width}\" \
             height=\"{height}\" rx=\"5\" fill=\"{fill}\" stroke=\"#8792a2\"/>",
            node + 1
        );
        for (row, line) in (1..).zip(&labels[node]) {
            let (x, y) = (x + width / 2.0, y + PADDING + f64::from(row) * LINE - 4.0);
            let _ = write!(text, "<text x=\"{x}\" y=\"{y}\">{}</text>", escape_markup(line));
        }
        text.push_str("</g>\n");
    }
    Ok(text + "</svg>\n")
}
