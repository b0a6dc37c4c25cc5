//! The predicate of a shown name.

/// The text before the arguments, and how many those are: `("-p", 2)` for `-p(1,f(2,3))`.
pub(crate) fn signature(name: &str) -> (&str, usize) {
    let Some((predicate, arguments)) = name.split_once('(') else { return (name, 0) };
    let (mut arity, mut depth, mut in_string, mut escaped) = (usize::from(arguments != ")"), 0, false, false);
    for byte in arguments.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            b'(' => depth += 1,
            b')' => depth -= 1,
            b',' if depth == 0 => arity += 1,
            _ => {}
        }
    }
    (predicate, arity)
}

/// A heading for all names of the same kind: `p/2`, or `numbers` or `strings`.
pub(crate) fn predicate(name: &[u8]) -> String {
    let name = String::from_utf8_lossy(name);
    match signature(&name) {
        _ if name.starts_with('"') => "strings".to_owned(),
        _ if name.parse::<i64>().is_ok() => "numbers".to_owned(),
        ("", arity) => format!("()/{arity}"),
        (predicate, arity) => format!("{}/{arity}", predicate.replace(char::is_control, "\u{fffd}")),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn predicates_count_the_outer_arguments() {
        let cases = [
            ("a", "a/0"),
            ("-p(1,f(2,3),(4,5))", "-p/3"),
            (r#"p("a,\",(",b)"#, "p/2"),
            ("(1,2)", "()/2"),
            ("-17", "numbers"),
            (r#""f(x)""#, "strings"),
        ];
        for (name, expected) in cases {
            assert_eq!(super::predicate(name.as_bytes()), expected);
        }
    }
}
