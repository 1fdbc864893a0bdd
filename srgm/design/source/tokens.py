"""Splitting source into operators and operands. The rules are stated in docs/analyse/design.md."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from tree_sitter import Node, Parser

from srgm.design.source.languages import Language, grammar_of

MAX_PARSE_SECONDS = 10
"""The longest that one source file may take to parse."""
_CHUNK_BYTES = 4_096

# The names below are node types of the tree-sitter grammars, which agree on most of them.
_COMMENTS = frozenset(
    {"comment", "line_comment", "block_comment", "html_comment", "documentation_comment"}
    | {"hash_bang_line", "shebang", "shebang_directive", "preproc_region", "preproc_endregion", "line_continuation"}
)
_LITERALS_IN_PIECES = frozenset(
    {"string", "string_literal", "raw_string_literal", "interpreted_string_literal", "template_string"}
    | {"interpolated_string_expression", "char_literal", "character_literal", "user_defined_literal"}
    | {"verbatim_string_literal", "template_literal_type", "boolean_literal", "null", "regex", "lifetime", "label"}
)
_EMBEDDED_CODE = frozenset({"interpolation", "template_substitution"})
_OPERAND_WORDS = frozenset({b"this", b"self", b"super", b"base"})
_NAMED_OPERATORS = frozenset(
    {"primitive_type", "predefined_type", "void_type", "boolean_type", "auto", "implicit_type", "modifier"}
    | {"mutable_specifier", "preproc_directive", "optional_chain", "empty_statement", "crate", "interpolation_brace"}
)
_CLOSING_BRACKETS = frozenset({b")", b"]", b"]]", b"}"})
_RUST_TEST_ATTRIBUTE = re.compile(rb"#\[\s*(cfg\(\s*(all\(\s*)?test\b|(\w+::)*test\b)")


class SourceToken(NamedTuple):
    """One operator or operand."""

    line: int
    is_operand: bool
    text: bytes


@dataclass(frozen=True)
class ParsedSource:
    """A file's tokens, and whether the parser met errors."""

    tokens: list[SourceToken]
    syntax_errors: bool


class TooSlowError(Exception):
    """The parser's recovery from errors can take minutes on text that is not the language its name claims."""


def tokenize(source: bytes, language: Language, *, with_tests: bool = False) -> ParsedSource:
    """The operators and operands of UTF-8 source, in order."""
    reader = _TokenReader(language, with_tests)
    root = reader.parse(source)
    return ParsedSource(list(reader.tokens(root, source)), root.has_error)


class _TokenReader:
    def __init__(self, language: Language, with_tests: bool) -> None:
        self._parser = Parser(grammar_of(language))
        self._has_docstrings = language.name == "Python"
        self._drops_test_items = language.name == "Rust" and not with_tests
        # The C# grammar splits the # from a directive's name, which alone counts.
        self._uncounted = _CLOSING_BRACKETS | {b"#"} if language.name == "C#" else _CLOSING_BRACKETS
        self._deadline = time.thread_time() + MAX_PARSE_SECONDS

    def parse(self, source: bytes) -> Node:
        def read(offset: int, _point: object) -> bytes:
            return b"" if self._out_of_time() else source[offset : offset + _CHUNK_BYTES]

        tree = self._parser.parse(read)
        if self._out_of_time():
            raise TooSlowError
        return tree.root_node

    def _out_of_time(self) -> bool:
        return time.thread_time() > self._deadline

    def tokens(self, root: Node, source: bytes, *, in_macro: bool = False) -> Iterator[SourceToken]:
        # A stack, since long chains of operators nest deeper than Python may recurse.
        waiting = root.children[::-1]
        while waiting:
            node = waiting.pop()
            kind = node.type
            if kind in _COMMENTS:
                continue
            if kind in _LITERALS_IN_PIECES and node.is_named:
                embedded = [child for child in node.children if child.type in _EMBEDDED_CODE]
                yield SourceToken(node.start_point[0], True, _text_around(embedded, node, source))
                waiting += embedded[::-1]
            elif node.child_count:
                if not self._is_left_out(node, kind, source, waiting):
                    waiting += node.children[::-1]
            elif not (text := source[node.start_byte : node.end_byte].strip()) or text in self._uncounted:
                continue
            elif kind == "preproc_arg" and not in_macro:
                # The grammars leave the body of a macro as one piece of text.
                line = node.start_point[0]
                for token in self.tokens(self.parse(text), text, in_macro=True):
                    yield token._replace(line=line + token.line)
            else:
                is_operand = (node.is_named and kind not in _NAMED_OPERATORS) or text in _OPERAND_WORDS
                yield SourceToken(node.start_point[0], is_operand, text)

    def _is_left_out(self, node: Node, kind: str, source: bytes, waiting: list[Node]) -> bool:
        """Whether the node is a docstring or marks a test. The item that it marks is taken off `waiting`."""
        if self._has_docstrings and kind == "expression_statement":
            return node.child_count == 1 and node.children[0].type in ("string", "concatenated_string")
        if self._drops_test_items and kind == "attribute_item" and _RUST_TEST_ATTRIBUTE.match(source, node.start_byte):
            while waiting and waiting.pop().type in _COMMENTS | {"attribute_item"}:
                pass
            return True
        return False


def _text_around(embedded: list[Node], literal: Node, source: bytes) -> bytes:
    starts = [literal.start_byte, *(node.end_byte for node in embedded)]
    ends = [*(node.start_byte for node in embedded), literal.end_byte]
    return b"{}".join(source[start:end] for start, end in zip(starts, ends, strict=True))
