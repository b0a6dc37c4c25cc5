//! The grounder on programs with known answers. `worlds` has the random ones.

mod worlds;

use crate::{Dialect, Error, Input, Model, Options, Result};

const LIBRARIES: &str =
    ":- use_module([library(lists), library(apply), library(aggregate), library(cut), library(string)]).";

fn load(text: &str) -> Result<Model> {
    Model::load(&[Input::text(text)], &Options::new().dialect(Dialect::Problog))
}

/// The queries of a probability above 0, each with that unless it is 1.
fn answers(text: &str) -> Result<String> {
    let found = load(text)?.infer(&[], &Options::new().exact())?;
    let spelled = found.iter().filter_map(|(query, value)| match &value.to_string()[..] {
        "0" => None,
        "1" => Some(query.to_owned()),
        value => Some(format!("{query}={value}")),
    });
    Ok(Vec::from_iter(spelled).join(" "))
}

/// Checks the values of `X` that each goal gives.
#[track_caller]
fn assert_solutions(program: &str, cases: &[(&str, &str)]) {
    for (goal, expected) in cases {
        let found = answers(&format!("{LIBRARIES} {program}\nq(X) :- {goal}. query(q(_))."));
        let found = found.unwrap_or_else(|error| panic!("{goal}: {error}"));
        let bare = found.split(" q(").map(|answer| {
            let (value, probability) = answer.trim_start_matches("q(").rsplit_once(')').unwrap_or_default();
            format!("{value}{probability}")
        });
        assert_eq!(Vec::from_iter(bare).join(" "), *expected, "{goal}");
    }
}

#[test]
fn arithmetic_is_problogs() {
    let cases = [
        ("X is 4/2", "2.0"),
        ("X is 1/3", "0.333333333333333"),
        ("X is 0.1+0.2", "0.3"),
        ("0.1+0.2 > 0.3, X = above", "above"),
        ("X is 1.5e-20 * 2", "3e-20"),
        ("X is -7 // 2 ; X is 7 mod -2 ; X is -7 rem 3 ; X is 7.5 // 2", "-4 -1 2 3.0"),
        ("X is 1-2-3*2**2", "-13"),
        ("X is 2** -2 ; X is 2^3*2 ; X is 2**0", "0.25 1 16"),
        ("X is 70000*45000 + max(1700000000,1650000000)", "4850000000"),
        ("X is 2**100 >> 98 ; X is 0x1f /\\ 12 \\/ 1 ; X is 0'a", "4 13 97"),
        ("X is 10**400 / 10**399", "10.0"),
        ("2**53 + 1 > 2.0**53, 2 =:= 2.0, 2 \\== 2.0, 5 < inf, X = yes", "yes"),
        ("X is round(2.5) + truncate(-1.5) + ceiling(0.1) + sign(-3) + abs(-2)", "3"),
        ("X is float_fractional_part(2.75) ; X is sqrt(16) ; X is cos(0)", "0.75 1.0 4.0"),
    ];
    assert_solutions("", &cases);
    assert_eq!(
        answers("P::a :- P is 1/3 * 0.1. 1e-30::b. query(a). query(b).").unwrap(),
        format!("a=1/30 b=1/1{}", "0".repeat(30))
    );
}

#[test]
fn terms_are_taken_apart_and_printed() {
    let cases = [
        (
            "X = [1-(2-3), (1+2)*3, -a, - 1, 2 mod 3, a< -1, (a,b)|t]",
            "[1-(2-3),(1+2)*3,-a,-1,2 mod 3,a< -1,(a,b)|t]",
        ),
        ("X = f('A b', 'c', \"s\", 0.50, été, _, Y, Y)", "f('A b',c,\"s\",0.5,été,X1,X2,X2)"),
        ("sort([b,10,\"s\",f(x),2.0,a,g(a,b),2,b], X)", "[2.0,2,10,\"s\",a,b,f(x),g(a,b)]"),
        ("f(a,b) =.. X ; X =.. [g,1] ; functor(X,h,1) ; arg(2,f(u,v),X)", "v g(1) h(X1) [f,a,b]"),
        (
            "length(X,2), X = [a,b] ; length([a],X) ; succ(X,4) ; plus(1,X,7) ; compare(X,1,2)",
            "1 3 6 '<' [a,b]",
        ),
        ("Y \\= 1, X = no ; Y == Z, X = no ; Y = f(Y), X = no ; f(Y) \\= g(Y), X = yes", "yes"),
        ("subsumes_term(f(_),f(a)), \\+subsumes_term(f(a),f(_)), atom_number('12',X)", "12"),
    ];
    assert_solutions("", &cases);
}

#[test]
fn the_libraries_do_what_their_names_say() {
    let cases = [
        ("append(A,B,[1]), X = A+B ; append([[x],[y]],X)", "[]+[1] [1]+[] [x,y]"),
        ("select(A,[p,q],B), X = A+B ; select(b,[a,b],c,X)", "p+[q] q+[p] [a,c]"),
        ("selectchk(a,[a,b,a],X) ; memberchk(X,[m,n]) ; selectchk(a,[a,a],z,X)", "m [b,a] [z,a]"),
        ("nth0(1,[a,b],X) ; nth1(X,[a,b],b) ; nth1(2,[u,v,w],_,X) ; nth0(0,[k],X,[])", "2 b k [u,w]"),
        ("last([1,9],X) ; reverse([4,5],X) ; reverse(X,[6,7]) ; nextto(a,X,[a,c])", "9 c [5,4] [7,6]"),
        ("permutation([1,2],X) ; prefix(X,[a]) ; numlist(3,5,X)", "[] [1,2] [2,1] [3,4,5] [a]"),
        ("flatten([a,[[],[b]],c],X) ; delete([d,e,d],d,X) ; list_to_set([g,f,g],X)", "[a,b,c] [e] [g,f]"),
        ("sum_list([1.5,2],X) ; max_list([1,5,2],X) ; min_list([4,2],X)", "2 3.5 5"),
        ("max_member([a,c],X) ; min_member(X,[e,d]) ; proper_length([a],X)", "1 c d"),
        ("union([a,b],[b,c],X) ; intersection([d,e],[e],X) ; subtract([f,g],[f],X)", "[a,b,c] [e] [g]"),
        ("subset([a],[b,a]), \\+subset([c],[a]), is_set([a,b]), \\+is_set([a,a]), X = yes", "yes"),
        ("enum_groups([a,b,a],[1,2,3],K,V), X = K-V", "a-[1,3] b-[2]"),
        ("select_uniform(i,[a,b,a],A,R), X = A-R", "a-[a,b]=1/3 a-[b,a]=1/3 b-[a,a]=1/3"),
        ("select_weighted(i,[(0,a),(1,b),(3,c),(0,d)],X,_)", "b=1/4 c=3/4"),
        ("select_uniform(i,[a,b],X,_), select_uniform(i,[a,b],X,_)", "a=1/2 b=1/2"),
        ("select_uniform(i,[a,b],X,_), select_uniform(j,[a,b],X,_)", "a=1/4 b=1/4"),
        ("include(t,[1,2],X)", "[]=1/4 [1]=1/4 [1,2]=1/4 [2]=1/4"),
        ("exclude(integer,[1,a],X) ; maplist(plus,[1],[2],X) ; convlist(less,[0,5],X)", "[3] [4] [a]"),
        ("foldl(plus,[1,2],3,X) ; foldl_noinit(plus,[4,5],X) ; scanl(plus,[1,2],0,X)", "6 9 [1,3]"),
        ("total(K,S), X = K-S", "a-2=1/2 a-3=1/2 b-5"),
        ("aggregate(avg,V,all,score(_,V),(_,X))", "2.666666666666667=1/2 3.5=1/2"),
        ("cut(rule(X))", "first=1/2 second=1/2"),
        ("join('-',[a,\"b\",1],X) ; str2lst(cd,X) ; str2int(\"12\",X)", "12 'a-b-1' [c,d]"),
    ];
    let program = "0.5::t(_). less(A,B) :- A > 0, B is A-1. 0.5::score(a,1). score(a,2). score(b,5). \
                   total(K,sum<V>) :- score(K,V). rule(2,second). rule(1,first) :- t(0).";
    assert_solutions(program, &cases);
    // The library keeps its own `append/3` and `length/2`.
    assert_solutions(
        "append(x,y,z). length(x,y).",
        &[("union([a],[b],X) ; append(X,_,_) ; length(_,X)", "x y [a,b]")],
    );
}

#[test]
fn goals_on_goals_hold_world_by_world() {
    let cases = [
        ("findall(Y,p(Y),X)", "[1,2]=3/10 [1,2,1]=1/5 [2]=3/10 [2,1]=1/5"),
        ("all(Y,p(Y),X)", "[1,2]=7/10 [2]=3/10"),
        ("all(Y,(p(Y),Y<2),X)", "[1]=7/10"),
        ("findall(Y-Z,(p(Y),Y>1,findall(W,member(W,[b,a,b]),Z)),X)", "[2-[b,a,b]]"),
        ("( p(Y) -> X = Y ; X = none )", "1=1/2 2=1/2"),
        ("( a -> X = a ; b -> X = b ; X = none )", "a=1/2 b=1/5 none=3/10"),
        ("( p(1) -> X = yes )", "yes=7/10"),
        ("forall(member(Y,[1,2]),p(Y)), X = all ; possible(b), X = can", "all=7/10 can"),
        ("G = p(X), G ; call(p,Y), X is -Y", "-2 -1=7/10 1=7/10 2"),
        (
            "subquery(a,X,[p(1)]) ; subquery(p(3),X) ; subquery(p(Y),P,[\\+a]), X = Y-P",
            "0.0 0.714285714285714 1-0.4 2-1.0",
        ),
    ];
    assert_solutions("0.5::a. 0.4::b. p(1) :- a. p(2). p(1) :- b.", &cases);
    // Equal lists are one atom, so these are 31 and not 2^30.
    let counted =
        answers("0.5::c(_). n(N) :- findall(x,(between(1,30,I),c(I)),L), length(L,N). query(n(30)).");
    assert_eq!(counted.unwrap(), "n(30)=1/1073741824");
}

#[test]
fn an_answer_that_depends_on_its_call_is_kept_apart() {
    let lamps = "lamp(h). lamp(p). 0.7::lit(L) :- lamp(L). dark(L) :- \\+lit(L), lamp(L). via(L) :- dark(L). \
                 0.5::odd(L) :- via(L). any :- via(_). one :- via(h). both :- odd(_), odd(h).";
    for queries in ["query(any). query(one). query(both).", "query(both). query(one). query(any)."] {
        let found = answers(&format!("{lamps} {queries}")).unwrap();
        assert!(["any=9/100", "one=3/10", "both=9/200"].iter().all(|part| found.contains(part)), "{found}");
    }
}

#[test]
fn what_turns_out_certain_within_a_recursion_ends_a_negation() {
    let text = "0.5::c. a(1) :- c. a(2) :- a(X), X = 1. a(1). up(N) :- M is N+1, up(M). \
                q :- a(X), X = 2, findall(Y,all(Z,a(Z),Y),[_]). r :- \\+ (a(X), X = 2), up(0). query(q). query(r).";
    assert_eq!(answers(text).unwrap(), "q");
}

#[test]
fn nothing_recurses_on_the_native_stack() {
    let (long, sum) = (vec!["a"; 20_000].join(","), vec!["1"; 20_000].join("+"));
    let text = format!(
        "a. down(0,z). down(N,s(T)) :- N > 0, M is N-1, down(M,T). deep(T) :- down(20000,T), down(19999,U), U @< T.\n\
         q(N) :- {long}, length([{long}],N), N =:= {sum}, {} a. query(q(_)). query(deep(_)).",
        "\\+ ".repeat(20_000)
    );
    let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(move || answers(&text));
    let found = thread.unwrap().join().unwrap().unwrap();
    assert!(found.starts_with("q(20000) deep(s(s(") && found.len() > 60_000);
}

#[test]
fn errors_name_line_and_goal() {
    let deep = format!("q :- p({}1{}).", "f(".repeat(200), ")".repeat(200));
    for (clause, cause) in [
        ("q :- p(X), Y is X/0.", "in `X1 is 1/0`: division by zero"),
        ("q :- X > 1.", "in `X1>1`: a variable has no value yet"),
        ("q :- X is a+1.", "`a` is not a number"),
        ("q :- X is 9**9**9.", "limit of 1000000 bits"),
        ("q :- log(0) < 1.", "no finite value"),
        ("q :- r(1).", "no clause defines r/1"),
        ("q :- member(1,[1]).", "use_module(library(lists))"),
        (":- use_module(library(lists)). q :- sum_list([a],_).", "`a` is not a number"),
        ("q :- p(_), !.", "the cut is not supported"),
        ("0.5::r(X). q :- r(_).", "in `r(X1)`: a head with a probability has a variable"),
        ("P::r(P). q :- r(2).", "for `r(2)`: the probability 2 is not between 0 and 1"),
        ("0.6::q; 0.6::r.", "add up to 1.2"),
        ("q :- findall(1,q,_).", "depends on a negation, `->`, `findall` or `subquery` of itself"),
        ("q :- subquery(p(1),_,[p(2)]).", "probability 0"),
        ("q :- length(L,2400), r([_,_|L]). r(L) :- length(M,200), r(L-M).", "limit of 2500 parts"),
        ("q :- p(1) p(2).", "syntax error, unexpected `p`"),
        ("q :- p(1.", "`(` is not closed"),
        ("0.3:q.", "write `0.3::q`"),
        ("q :- query(p(1)).", "not supported as a goal"),
        ("t(_)::q.", "treeasp learn"),
        (":- use_module('tools.py').", "Python externals"),
        (":- use_module(library(db)). q :- csv_load(a,b).", "the library `db` is not supported"),
        (":- consult(absent).", "no file `absent`"),
        (&deep, "limit of 100"),
    ] {
        match load(&format!("p(1).\n{clause}\nquery(q).")) {
            Err(Error::Input { line: Some(2), cause: found, .. }) if found.contains(cause) => {}
            other => panic!("{clause}: {other:?}"),
        }
    }
}

#[test]
fn a_grounding_keeps_to_the_memory_limit() {
    let text = Input::text("n(0).\nn(Y) :- n(X), Y is X+1. query(n(_)).");
    let found = Model::load(&[text], &Options::new().memory_limit(2 << 20));
    assert!(
        matches!(&found, Err(Error::MemoryLimit(cause)) if cause.contains(":2: grounding `n(X1)`")),
        "{found:?}"
    );
}
