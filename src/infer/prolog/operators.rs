//! ProbLog's operators. A higher priority binds less tightly.

/// The priority of an argument or an item of a list, which ends at a comma.
pub const ARGUMENT: u16 = 999;
pub const CLAUSE: u16 = 1200;

#[derive(Clone, Copy)]
pub struct Infix {
    pub priority: u16,
    /// The highest priority of each operand that needs no brackets.
    pub left: u16,
    pub right: u16,
}

pub fn infix(name: &str) -> Option<Infix> {
    let to_left = |priority| Infix { priority, left: priority, right: priority - 1 };
    let to_right = |priority| Infix { priority, left: priority - 1, right: priority };
    let alone = |priority| Infix { priority, left: priority - 1, right: priority - 1 };
    Some(match name {
        "," => to_right(1000),
        "::" => alone(950),
        ";" => to_right(1100),
        ":-" | "<-" | "-->" => alone(CLAUSE),
        "->" => to_right(1050),
        "=" | "\\=" | "==" | "\\==" | "<" | ">" | "=<" | ">=" | "=:=" | "=\\=" | "@<" | "@>" | "@=<"
        | "@>=" | "=.." | "is" | "as" | "=>" => alone(700),
        ":" => to_right(600),
        "+" | "-" | "/\\" | "\\/" | "xor" | "><" => to_left(500),
        "*" | "/" | "//" | "mod" | "rem" | "div" | "<<" | ">>" => to_left(400),
        "^" => to_right(300),
        "**" => to_right(200),
        _ => return None,
    })
}

/// The priority of a prefix operator, which its operand may have too.
pub fn prefix(name: &str) -> Option<u16> {
    match name {
        ":-" => Some(CLAUSE),
        "\\+" | "not" => Some(900),
        "-" | "+" | "\\" => Some(200),
        _ => None,
    }
}
