"""Everyday work for each library, on input that is nowhere near the recursion limit.

A workload takes the library's module, makes what a user would make once, and returns the
job to be timed. The `repr` of the job's result must not depend on the process.
"""

import json

RECORDS = [
    {
        "name": f"person {n}",
        "age": n * 7 % 60,
        "tags": ["red", "green"][: n % 3],
        "pet": {"kind": "cat", "weight": n / 4} if n % 2 else None,
    }
    for n in range(2000)
]


def lark(module):
    """Parse JSON with LALR, and transform the tree."""
    grammar = r"""
        ?value: object | array | string | SIGNED_NUMBER -> number | "null" -> null
        array: "[" (value ("," value)*)? "]"
        object: "{" (pair ("," pair)*)? "}"
        pair: string ":" value
        string: ESCAPED_STRING
        %import common (ESCAPED_STRING, SIGNED_NUMBER, WS)
        %ignore WS
    """

    class Values(module.Transformer):
        array, pair, object = list, tuple, dict

        def string(self, tokens):
            return tokens[0][1:-1]

        def number(self, tokens):
            return float(tokens[0])

        def null(self, _):
            return None

    parser = module.Lark(grammar, start="value", parser="lalr")
    text = json.dumps(RECORDS[:400])
    return lambda: Values().transform(parser.parse(text))


def pycparser(module):
    """Parse C functions, and print them again."""
    from pycparser.c_generator import CGenerator

    function = """
        static int total_N(const struct node *list, int limit) {
            int sum = 0, seen[4] = {0, 1, 2, 3};
            for (; list != 0 && sum < limit; list = list->next) {
                if (list->value % 2) sum += list->value * seen[N & 3];
                else sum -= abs(list->value - 1);
            }
            return sum > 0 ? sum : -1;
        }
    """
    text = "struct node { int value; struct node *next; };"
    text += "".join(function.replace("N", str(n)) for n in range(40))
    parser = module.CParser()
    return lambda: CGenerator().visit(parser.parse(text))


def yaml(module):
    """Load records with the loader that is written in Python."""
    text = "".join(
        f"- name: {r['name']}\n  age: {r['age']}\n  tags: {r['tags']}\n"
        "  pet:\n    kind: cat\n    indoors: true\n"
        for r in RECORDS[:120]
    )
    return lambda: module.load(text, module.SafeLoader)


def jmespath(module):
    """Filter, project and sort records."""
    queries = [
        module.compile("[?age > `30` && !pet].name"),
        module.compile("[*].{who: name, count: length(tags), first: tags[0]}"),
        module.compile("sort_by(@, &age)[*].pet.kind"),
    ]
    return lambda: [query.search(RECORDS) for query in queries]


def asteval(module):
    """Run a script with a function, a loop and a comprehension."""
    script = """
def steps(n):
    count = 0
    while n != 1:
        n = n // 2 if n % 2 == 0 else 3 * n + 1
        count += 1
    return count
[steps(n) for n in range(1, 60)]
"""
    interpreter = module.Interpreter(use_numpy=False)
    return lambda: interpreter(script, raise_errors=True)


def simpleeval(module):
    """Evaluate one parsed formula for each record."""
    formula = "int(age * 1.5 + 2) % 7 if age > 18 and name != 'x' else -age"
    evaluator = module.SimpleEval()
    parsed = evaluator.parse(formula)

    def evaluate(record):
        evaluator.names = record
        return evaluator.eval(formula, previously_parsed=parsed)

    return lambda: [evaluate(record) for record in RECORDS]


def lisp(module):
    """Compute a Fibonacci number."""
    run, program = module.workloads()[0]
    return lambda: run(program)


def tomllib(module):
    """Load an array of tables."""
    text = "".join(
        f'[[people]]\nname = "{r["name"]}"\nage = {r["age"]}\ntags = {r["tags"]}\n'
        'pet = { kind = "cat", indoors = true }\n'
        for r in RECORDS[:800]
    )
    return lambda: module.loads(text)


def pyparsing(module):
    """Parse assignments of arithmetic."""
    name, total = module.Word(module.alphas), module.Forward()
    bracketed = module.Suppress("(") + module.Group(total) + module.Suppress(")")
    atom = module.common.integer | name | bracketed
    product = atom + (module.one_of("* /") + atom)[...]
    total <<= product + (module.one_of("+ -") + product)[...]
    program = module.Group(name + "=" + total + ";")[...]
    text = "".join(f"x = (a + {n}) * b - {n} / (c - 1);\n" for n in range(200))
    return lambda: program.parse_string(text, parse_all=True).as_list()


def jinja2(module):
    """Compile a template, and render it."""
    text = """
        {% for person in people if person.age > 5 %}
          <li class="{{ loop.cycle('odd', 'even') }}">{{ person.name | title }}
          {% if person.pet %}has a {{ person.pet.kind }}{% else %}has none{% endif %}
          {{ person.tags | join(', ') or 'no tags' }}, {{ person.age + 1 }}</li>
        {% endfor %}
    """ * 12
    environment = module.Environment(autoescape=True)
    return lambda: environment.from_string(text).render(people=RECORDS[:10])


def mistune(module):
    """Turn Markdown into HTML."""
    section = (
        "## Part {0}\n\nSome *stressed* and **strong** text, `code` and a [link](p{0})."
        "\n\n- one\n- two\n  - nested *item*\n\n> A quotation.\n\n```\nx = {0}\n```\n\n"
    )
    text = "".join(map(section.format, range(150)))
    return lambda: module.html(text)


def sqlparse(module):
    """Parse queries, and lay them out."""
    query = (
        "select p.name, count(*) as n from people p join pets q on q.owner = p.id "
        "where p.age > {} and q.kind in (select kind from kinds) group by p.name;"
    )
    text = "\n".join(map(query.format, range(12)))
    return lambda: module.format(text, reindent=True, keyword_case="upper")


def parsimonious(module):
    """Parse settings, and visit the tree."""
    grammar = module.Grammar(r"""
        settings = setting*
        setting = word _ "=" _ value _
        value = list / number / word
        list = "[" value ("," _ value)* "]"
        word = ~"[a-z]+"
        number = ~"[0-9]+"
        _ = ~r"\s*"
    """)

    class Leaves(module.NodeVisitor):
        def generic_visit(self, node, children):
            return children or node.text

    text = "".join(f"key = [{n}, on, [1, 2]]\nsize = {n}\n" for n in range(250))
    return lambda: Leaves().visit(grammar.parse(text))


WORKLOADS = {
    workload.__name__: workload
    for workload in (
        lark,
        pycparser,
        yaml,
        jmespath,
        asteval,
        simpleeval,
        lisp,
        tomllib,
        pyparsing,
        jinja2,
        mistune,
        sqlparse,
        parsimonious,
    )
}
