"""The kinds of libcst node that the passes were written for.

Python grows, and libcst with it. A function that holds any other kind of node stays native.
"""

from __future__ import annotations

import libcst as cst

_NAMES = """
    Module IndentedBlock SimpleStatementLine SimpleStatementSuite

    AnnAssign Annotation Assert Assign AssignTarget AugAssign Break Continue Del Expr From
    Global NameItem Nonlocal Pass Raise Return TypeAlias
    AsName Import ImportAlias ImportFrom ImportStar LazyImport LazyImportFrom

    Else ExceptHandler ExceptStarHandler Finally For If Try TryStar While With WithItem
    ClassDef Decorator FunctionDef Lambda Param ParamStar Parameters
    ParamSpec TypeParam TypeParameters TypeVar TypeVarTuple

    Match MatchAs MatchCase MatchClass MatchKeywordElement MatchList MatchMapping
    MatchMappingElement MatchOr MatchOrElement MatchSequenceElement MatchSingleton
    MatchStar MatchTuple MatchValue

    Arg Attribute Await BinaryOperation BooleanOperation Call Comparison ComparisonTarget
    IfExp Index Name NamedExpr Slice Subscript SubscriptElement UnaryOperation Yield
    Dict DictElement Element List Set StarredDictElement StarredElement Tuple
    CompFor CompIf DictComp GeneratorExp ListComp SetComp StarredDictComp
    ConcatenatedString Ellipsis Float Imaginary Integer SimpleString
    FormattedString FormattedStringExpression FormattedStringText
    TemplatedString TemplatedStringExpression TemplatedStringText

    Add And BitAnd BitInvert BitOr BitXor Divide FloorDivide LeftShift MatrixMultiply Minus
    Modulo Multiply Not Or Plus Power RightShift Subtract
    Equal GreaterThan GreaterThanEqual In Is IsNot LessThan LessThanEqual NotEqual NotIn
    AddAssign BitAndAssign BitOrAssign BitXorAssign DivideAssign FloorDivideAssign
    LeftShiftAssign MatrixMultiplyAssign ModuloAssign MultiplyAssign PowerAssign
    RightShiftAssign SubtractAssign

    AssignEqual Asynchronous Colon Comma Dot ParamSlash Semicolon
    LeftCurlyBrace LeftParen LeftSquareBracket RightCurlyBrace RightParen RightSquareBracket
    Comment EmptyLine Newline ParenthesizedWhitespace SimpleWhitespace TrailingWhitespace
    """

KNOWN: frozenset[type] = frozenset(getattr(cst, name) for name in _NAMES.split())
