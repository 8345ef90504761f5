"""A closure's captured variables keep their order when a later pass renames some."""


def main(node, env):
    def evaluate(node, env):
        if node[0] == "app":
            function = evaluate(node[1], env)
            return function(evaluate(node[2], env))
        elif node[0] == "lam":
            other = 0

            def counted(value):
                nonlocal other
                other += 1
                return other + evaluate(node[1], value)

            return counted
        elif node[0] == "kind":
            return len(type(evaluate(node[1], env)).__name__)
        return env

    return evaluate(node, env)


# ---- checks ----
# main(("app", ("lam", ("var",)), ("var",)), 5) => 6
# main(("kind", ("lam", ("var",))), 5) => 8
