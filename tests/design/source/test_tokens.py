"""Each expected list is written out by the rules in docs/analyse/design.md, independently of the scanner."""

import argparse
import ast
import io
import keyword
import tokenize as python_tokenize
from collections import Counter
from pathlib import Path

import pytest

from srgm.design.source.languages import BY_SUFFIX, LANGUAGES
from srgm.design.source.tokens import tokenize

COUNTED = {
    ".py": (
        '#!/usr/bin/env python\ndef f(a, b=2):\n    """Doc."""\n    return a ** b >= f"{a}!" or None  # why\n',
        "def ( , = : return ** >= { or",
        'f a b 2 a b f"{}!" a None',
    ),
    ".c": (
        "#include <math.h>\n#define TWICE(x) (2 * x) // why\n"
        "/* note */\nint f(char *p) { return p[0] != 'a' && g(\"//\"); }",
        "#include #define ( ( * int ( char * { return [ != && ( ;",
        "<math.h> TWICE x 2 x f p p 0 'a' g \"//\"",
    ),
    ".h": ("struct point { double x; }; // note\n", "struct { double ; ;", "point x"),
    ".cpp": (
        'auto f(std::vector<int> &v) { // note\n  this->n <<= 1; return R"(a"b)"; }',
        "auto ( :: < int > & { -> <<= ; return ;",
        'f std vector v this n 1 R"(a"b)"',
    ),
    ".java": (
        '/** Doc. */\nclass A { @Override void f(int n) { s += n > 0 ? "up" : null; } }',
        "class { @ void ( int { += > ? : ;",
        'A Override f n s n 0 "up" null',
    ),
    ".cs": (
        '#region Some words\n/// <summary>Doc.</summary>\npublic class A { string F() => $"n{n}" ?? @"x" + true; }\n'
        "#endregion\n",
        "public class { string ( => { ?? + ;",
        'A F $"n{}" n @"x" true',
    ),
    ".js": (
        "// note\nconst f = (a) => a / 2 === /[/*]/g.test(`x${a}`); /* note */",
        "const = ( => / === . ( ${ ;",
        "f a a 2 /[/*]/g test `x{}` a",
    ),
    ".ts": (
        "/** Doc. */\nexport function f<T>(a: T[], n?: number): T { return a[n ?? 0]; }",
        "export function < > ( : [ , ? : number : { return [ ?? ;",
        "f T a T n T a n 0",
    ),
    ".tsx": ("let e = <b id='x'>hi{n}</b>;", "let = < = > { </ > ;", "e b id 'x' hi n b"),
    ".go": (
        "package main\n\n// Doc.\nfunc f(c chan int) {\n\tx := <-c\n\tif x != 0 {\n\t\tg(`a`, nil)\n\t}\n}\n",
        "package func ( chan { := <- if != { ( ,",
        "main f c int x c x 0 g `a` nil",
    ),
    ".rs": (
        "/// Doc.\nfn f<'a>(x: &'a mut u8) -> bool { /* a /* nested */ note */ *x += 1; g!(\"{}\", 'c'); true }",
        "fn < > ( : & mut u8 -> bool { * += ; ! ( , ;",
        "f 'a x 'a x 1 g \"{}\" 'c' true",
    ),
}


def split(source, suffix, **options):
    tokens = tokenize(source.encode(), BY_SUFFIX[suffix], **options).tokens
    return [[token.text.decode() for token in tokens if token.is_operand is wanted] for wanted in (False, True)]


@pytest.mark.parametrize("language", LANGUAGES, ids=lambda language: language.suffixes[0])
def test_every_language_gives_the_tokens_the_rules_call_for(language):
    (suffix,) = set(language.suffixes) & set(COUNTED)
    source, operators, operands = COUNTED[suffix]
    assert split(source, suffix) == [operators.split(), operands.split()]
    assert not tokenize(source.encode(), language).syntax_errors


def test_names_and_numbers_in_a_real_module_agree_with_pythons_own_tokenizer():
    # Unparsing a tree without its f-strings gives source that every Python version tokenizes alike.
    class WithoutFormatting(ast.NodeTransformer):
        def visit_JoinedStr(self, node):
            return ast.Constant(0)

    source = ast.unparse(WithoutFormatting().visit(ast.parse(Path(argparse.__file__).read_text())))
    expected = Counter(
        token.string
        for token in python_tokenize.generate_tokens(io.StringIO(source).readline)
        if token.type in (python_tokenize.NAME, python_tokenize.NUMBER)
        and (token.string in ("None", "True", "False") or not keyword.iskeyword(token.string))
    )
    assert Counter(operand for operand in split(source, ".py")[1] if operand[-1] not in "'\"") == expected


def test_rust_tests_inside_a_file_count_only_when_asked_for():
    source = (
        "#[cfg(test)]\n// note\n#[allow(x)]\nmod checks { fn a() {} }\n#[test]\nfn b() {}\n#[cfg(not(test))]\nfn c() {}"
    )
    assert split(source, ".rs")[1] == ["cfg", "not", "test", "c"]
    assert {"a", "b", "c"} <= set(split(source, ".rs", with_tests=True)[1])


def test_broken_code_is_flagged_and_still_counted():
    parsed = tokenize(b"def f(:\n    x = 1\n", BY_SUFFIX[".py"])
    assert parsed.syntax_errors
    assert [token.text for token in parsed.tokens if token.is_operand] == [b"f", b"x", b"1"]


def test_nesting_deeper_than_python_recurses_is_counted():
    assert len(split("x = " + "1 + " * 5_000 + "1", ".py")[0]) == 5_001


def test_letters_of_several_bytes_survive_the_parsers_chunks():
    parsed = tokenize("名前 = é\n".encode() * 3_000, BY_SUFFIX[".py"])
    assert (parsed.syntax_errors, len({token.text for token in parsed.tokens})) == (False, 3)
