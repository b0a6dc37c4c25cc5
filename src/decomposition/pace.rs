//! The `.gr` and `.td` formats of the PACE challenge. Files number vertices and bags from 1.
//!
//! goatd reads `.td` files too, but its errors name neither the line nor the atoms at fault.

use std::fmt::Write;

use super::classes::Classes;
use super::graph::{Graph, GraphKind};
use super::names::{Names, printable};
use super::tree::Decomposition;
use super::validate::Violation;
use crate::error::{Error, Result};
use crate::lists::Lists;
use crate::program::Program;
use crate::watch::Watch;

pub(super) fn write_gr(graph: &Graph, names: &Names, watch: &Watch) -> Result<String> {
    let edges = graph.edges(48, watch)?;
    let mut text = format!("p tw {} {}\n", graph.vertex_count, edges.len());
    for vertex in 0..graph.vertex_count as u32 {
        watch.tick(vertex as usize)?;
        let rule = names.rule_of(vertex).map(|rule| format!(": {}", names.rule(rule))).unwrap_or_default();
        let _ = writeln!(text, "c {} {}{rule}", vertex + 1, names.vertex(vertex));
    }
    for (step, (u, v)) in edges.into_iter().enumerate() {
        watch.tick(step)?;
        let _ = writeln!(text, "{} {}", u + 1, v + 1);
    }
    Ok(text)
}

pub(super) fn write_td(tree: &Decomposition, watch: &Watch) -> Result<String> {
    let mut text = format!("s td {} {} {}\n", tree.node_count(), tree.largest_bag(), tree.vertex_count());
    for node in 0..tree.node_count() {
        watch.tick(node)?;
        let _ = write!(text, "b {}", node + 1);
        for vertex in tree.bag(node) {
            let _ = write!(text, " {}", vertex + 1);
        }
        text.push('\n');
    }
    for (node, parent) in tree.edges() {
        let _ = writeln!(text, "{} {}", node + 1, parent + 1);
    }
    Ok(text)
}

impl Decomposition {
    /// Reads and validates a decomposition of one of the program's graphs; the number of vertices tells
    /// which. The last bag becomes the root.
    pub fn from_td(file: &str, text: &[u8], program: &Program) -> Result<(GraphKind, Self)> {
        let read = || {
            let td = TdFile::parse(text, program)?;
            let graph = Graph::new(program, td.kind, &Watch::default()).expect("this watch has no limits");
            let bags = td.bags_in_order()?;
            td.check_tree()?;
            let contents: Vec<&[u32]> = bags.iter().map(|&bag| &td.bags[bag]).collect();
            let (tree, numbers) = Self::rooted(&graph, &contents, &td.edges);
            let locate = |node: usize| (numbers[node] + 1, td.bag_lines[bags[numbers[node] as usize]].1);
            tree.validate(&graph).map_err(|violation| describe(violation, program, td.kind, locate))?;
            Ok((td.kind, tree))
        };
        read().map_err(|(line, cause): Fault| Error::input(file, line, cause))
    }
}

/// The line, if one is at fault, and the cause.
type Fault = (Option<u64>, String);

const HEADER: &str = "`s td <bags> <largest bag size> <vertices>`";

/// The lines of a file. It grows with what is read, never with what the header declares.
struct TdFile {
    kind: GraphKind,
    header_line: u64,
    bag_count: u64,
    largest_bag: u64,
    vertex_count: u64,
    bags: Lists<u32>,
    /// For each of `bags` its number from 0, and its line.
    bag_lines: Vec<(u32, u64)>,
    edges: Vec<(u32, u32)>,
    edge_lines: Vec<u64>,
}

impl TdFile {
    fn parse(text: &[u8], program: &Program) -> Result<Self, Fault> {
        let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text);
        let mut lines = (1..)
            .zip(text.split(|&byte| byte == b'\n'))
            .filter(|(_, line)| !matches!(line.trim_ascii_start().first(), None | Some(b'c')))
            .map(|(number, line)| {
                (number, Vec::from_iter(line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())))
            });
        let (line, words) = lines.next().ok_or_else(|| (None, format!("the header {HEADER} is missing")))?;
        let mut td = Self::from_header(line, &words, program).map_err(|cause| (Some(line), cause))?;
        for (line, words) in lines {
            td.add_line(line, &words).map_err(|cause| (Some(line), cause))?;
        }
        // Some tools give the empty graph no bag at all.
        if td.bag_count == 0 {
            td.bag_count = 1;
            td.bags.push([]);
            td.bag_lines.push((0, line));
        }
        Ok(td)
    }

    fn from_header(line: u64, words: &[&[u8]], program: &Program) -> Result<Self, String> {
        let [bags, largest_bag, vertices] = match words {
            [b"s", b"td", bags, largest_bag, vertices] => [bags, largest_bag, vertices],
            [b"p", ..] => return Err(format!("this is a graph; a decomposition starts with {HEADER}")),
            _ => return Err(format!("expected the header {HEADER}")),
        };
        let (bag_count, largest_bag, vertex_count) = (number(bags)?, number(largest_bag)?, number(vertices)?);
        let kinds = [GraphKind::Primal, GraphKind::Incidence];
        let Some(kind) = kinds.into_iter().find(|kind| kind.vertex_count(program) as u64 == vertex_count)
        else {
            let [primal, incidence] = kinds.map(|kind| kind.vertex_count(program));
            return Err(format!(
                "the decomposition has {vertex_count} vertices, but the program's primal graph has {primal} \
                 and its incidence graph {incidence}; `treeasp decompose --format gr` writes these graphs"
            ));
        };
        let (bags, bag_lines, edges, edge_lines) = Default::default();
        Ok(Self {
            kind,
            header_line: line,
            bag_count,
            largest_bag,
            vertex_count,
            bags,
            bag_lines,
            edges,
            edge_lines,
        })
    }

    fn add_line(&mut self, line: u64, words: &[&[u8]]) -> Result<(), String> {
        match words {
            [b"b", bag, vertices @ ..] => {
                self.bag_lines.push((index(bag, "bag", self.bag_count)?, line));
                let vertices = vertices.iter().map(|vertex| index(vertex, "vertex", self.vertex_count));
                let mut vertices = vertices.collect::<Result<Vec<_>, _>>()?;
                vertices.sort_unstable();
                if let Some(pair) = vertices.windows(2).find(|pair| pair[0] == pair[1]) {
                    return Err(format!("vertex {} is twice in this bag", pair[0] + 1));
                }
                self.bags.push(vertices);
            }
            [b"s", ..] => return Err("a second header".to_owned()),
            [u, v] => {
                self.edges.push((index(u, "bag", self.bag_count)?, index(v, "bag", self.bag_count)?));
                self.edge_lines.push(line);
            }
            _ => return Err("expected a bag `b <number> <vertices>` or a tree edge `<bag> <bag>`".to_owned()),
        }
        Ok(())
    }

    /// Indices into `bags`, by bag number, if the bags are those that the header declares.
    fn bags_in_order(&self) -> Result<Vec<usize>, Fault> {
        let mut order: Vec<usize> = (0..self.bags.len()).collect();
        order.sort_by_key(|&bag| self.bag_lines[bag].0);
        let mut next = 0;
        for (number, line) in order.iter().map(|&bag| self.bag_lines[bag]) {
            if number < next {
                return Err((Some(line), format!("bag {} is given twice", number + 1)));
            }
            next += u32::from(number == next);
        }
        let largest = self.bags.iter().map(<[u32]>::len).max().unwrap_or(0) as u64;
        let cause = if u64::from(next) < self.bag_count {
            format!("the header declares {} bags, but bag {} is missing", self.bag_count, next + 1)
        } else if largest != self.largest_bag {
            format!("the header declares a largest bag size of {}, but it is {largest}", self.largest_bag)
        } else {
            return Ok(order);
        };
        Err((Some(self.header_line), cause))
    }

    fn check_tree(&self) -> Result<(), Fault> {
        let mut parts = Classes::new(self.bags.len());
        for (&(u, v), &line) in self.edges.iter().zip(&self.edge_lines) {
            if parts.find(u) == parts.find(v) {
                let cause = format!("the bags do not form a tree: edge {} {} closes a cycle", u + 1, v + 1);
                return Err((Some(line), cause));
            }
            parts.merge(u, v);
        }
        match (0..self.bags.len() as u32).find(|&bag| parts.find(bag) != parts.find(0)) {
            Some(bag) => {
                Err((None, format!("the bags do not form a tree: no path joins bags 1 and {}", bag + 1)))
            }
            None => Ok(()),
        }
    }
}

fn number(word: &[u8]) -> Result<u64, String> {
    let parsed = str::from_utf8(word).ok().and_then(|word| word.parse::<u32>().ok());
    parsed.map(u64::from).ok_or_else(|| {
        format!(
            "expected a number from 0 to {}, found `{}`",
            u32::MAX,
            printable(&word[..word.len().min(40)])
        )
    })
}

/// Turns a number from 1 to `count` into an index.
fn index(word: &[u8], what: &str, count: u64) -> Result<u32, String> {
    match number(word)? {
        number if (1..=count).contains(&number) => Ok(number as u32 - 1),
        number => Err(format!("{what} {number} is not between 1 and {count}, as the header declares")),
    }
}

/// `locate` gives a node's number and line in the file.
fn describe(
    violation: Violation,
    program: &Program,
    kind: GraphKind,
    locate: impl Fn(usize) -> (u32, u64),
) -> Fault {
    let names = Names::new(program);
    let name = |vertex: u32| format!("{} ({})", vertex + 1, names.vertex(vertex));
    match violation {
        Violation::Vertex(vertex) => {
            (None, format!("every vertex must be in some bag, but vertex {} is in none", name(vertex)))
        }
        Violation::Edge { ends: [u, v], rule } => {
            let (u, v, rule) = (name(u), name(v), names.rule(rule));
            let cause = format!(
                "every edge of the {kind} graph must be in some bag, but none holds both {u} and {v}, \
                 joined by the rule `{rule}`"
            );
            (None, cause)
        }
        Violation::Connectedness { vertex, nodes, gap } => {
            let (vertex, [(u, _), (v, _)], (gap, line)) = (name(vertex), nodes.map(&locate), locate(gap));
            let cause = format!(
                "the bags that hold a vertex must be connected, but vertex {vertex} is in bags {u} and {v} \
                 and not in bag {gap} between them"
            );
            (Some(line), cause)
        }
    }
}
