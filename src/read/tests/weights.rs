//! The weights file.

use super::saved::utf16;
use super::*;
use crate::read::weights::WeightLine;

/// Each line as `target true false`.
fn table(bytes: impl AsRef<[u8]>) -> Result<Vec<String>> {
    let show = |WeightLine { target, weight, .. }| match target {
        Target::Atom(atom) => format!("{atom} {} {}", weight.when_true, weight.when_false),
        Target::Signature(name, arity) => {
            format!("<{name} {arity}> {} {}", weight.when_true, weight.when_false)
        }
    };
    Ok(crate::read::weights(&source(bytes), &Watch::default())?.into_iter().map(show).collect())
}

#[test]
fn typed_and_exported_files_agree() {
    let texts = [
        "up(1,2) 0.9\n-on/1 1/4 2",
        "% links\n  up(1, 2)   9e-1   % the weak one\n\n-on/1\t\t0.25\t2 # twice\nup(1,2) 0.9",
        "up(1,2),0.9\n-on/1 , 0.25 , 2",
        "\u{feff}atom,true,false\r\n\"up(1,2)\",0.9,\r\n,,\r\n-on/1,0.25,2\r\n",
        "\"Atom\",\"Weight if true\",\"Weight if false\",,\n\"up(1,2)\",\"0,9\",\"\"\n\"-on/1\",\"25%\",\"2\"",
        ",atom,weight,weight_false\n0,\"up(1,2)\",0.9,\n1,-on/1,0.25,2",
        "false;note;true;atom\n;the old one;90 %;up(1,2)\n2;;0,25;-on/1",
        "link\tp\tnot p\tnote\nup(1,2)\t0.9\t\t7\n-on/1\t0.25\t2",
        "Link weights\n\nlink\t\tprobability\tnegated\nup(1,2)\t\t0.9\n-on/1\t\t0.25\t2",
        "sep=;\nup(1,2);90 %;;\n-on/1;0,250;2,0",
        "up(1,2)\t0,9\t\n-on/1\t2,5E-01\t2",
        "\"up(1,2) 0.9\"\n-on/1 0.25 2",
    ];
    for text in texts {
        assert_eq!(table(text).unwrap(), ["up(1,2) 9/10 1/10", "<-on 1> 1/4 2"], "{text}");
        assert_eq!(table(utf16(text)), table(text));
    }
}

#[test]
fn strings_keep_their_commas_quotes_and_blanks() {
    let expected = [r#"say("a, \"b) % c",é) 1/2 1/2"#];
    assert_eq!(table(r#"say("a, \"b) % c", é),0.5"#).unwrap(), expected);
    assert_eq!(table(r#""say(""a, \""b) % c"",é)";0,5"#).unwrap(), expected);
    assert_eq!(
        table("\"two words\" 1 1\n7 1 1\nf(1/2) 1 1").unwrap(),
        ["two words 1 1", "7 1 1", "f(1/2) 1 1"]
    );
}

#[test]
fn whole_numbers_may_stand_side_by_side() {
    assert_eq!(table("a,2,1\nb,0,1").unwrap(), ["a 2 1", "b 0 1"]);
    assert_eq!(table("atom,true,false\na,0,5").unwrap(), ["a 0 5"]);
}

#[test]
fn what_could_be_misread_is_refused() {
    let cases = [
        ("a 0,5", 1, "ambiguous"),
        ("a,0.5\nb,0,25", 2, "one weight or two"),
        ("a,0,5,0,5", 1, "one or two weights"),
        ("atom,weight\na,1,5", 2, "columns of the header"),
        ("a;1,234", 1, "ambiguous"),
        ("a;1.234\nb;0,5", 2, "may group thousands"),
        ("a;1.234,5", 1, "`1.234,5`"),
        ("a;1 234", 1, "`1 234`"),
        ("a 90 %", 1, "expected a number"),
        ("a,,0.5", 1, "expected a weight"),
        ("atom\ttrue\tfalse\na\t\t0.5", 2, "expected a weight"),
        ("a\t0.5\t#N/A", 1, "`#N/A`"),
        ("atom,weight\n", 1, "no weights"),
        ("", 1, "no weights"),
        ("a\t\t\n", 1, "expected a weight"),
        ("rain high", 1, "`high`"),
        ("a(1),NaN", 1, "`NaN`"),
        ("a 1\natom weight", 2, "`weight`"),
        ("atom,false", 1, "header"),
        ("atom,weight,probability", 1, "header"),
        ("atom,p,q\na,0.5,0.2", 2, "may be the weight when false"),
        (",0.5", 1, "empty cell"),
        ("a(1 0.5", 1, "not closed"),
        ("\"a,0.5", 1, "not closed"),
        ("a 1e-999999999", 1, "exponent"),
        ("a 0.5\n\na 0.6", 3, "line 1"),
    ];
    for (text, line, words) in cases {
        assert_refused(table(text), "in", Some(line), words);
    }
    assert_refused(table(b"% caf\xe9\na(\"\xe9\") 1"), "in", Some(2), "UTF-8");
}
