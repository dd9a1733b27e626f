"""Translates PTX to C for the test-only driver, and compiles it. Anything that it does not know is an error.

Usage: translate.py KERNELS.ptx OUTPUT.so [COMPILER-FLAG...]
"""

import hashlib
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
TYPES = {f"{kind}{bits}": f"{'' if kind == 's' else 'u'}int{bits}_t" for kind in "usb" for bits in (8, 16, 32, 64)}
TYPES |= {"f32": "float", "f64": "double", "pred": "bool"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
OPPOSITES = {"eq": "ne", "ne": "eq", "lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}
SPECIAL = {"%tid.x": "t->tid", "%ctaid.x": "t->ctaid"}

# By opcode without its type. Integers are worked on in 64 bits, and cut to size when they are read.
INTEGER = {
    "add": "(uint64_t){0} + {1}", "sub": "(uint64_t){0} - {1}", "mul.lo": "(uint64_t){0} * {1}",
    "mul.wide": "(uint64_t){0} * {1}", "mad.lo": "(uint64_t){0} * {1} + {2}", "neg": "-(uint64_t){0}",
    "div": "{0} / {1}", "rem": "{0} % {1}", "and": "{0} & {1}", "or": "{0} | {1}", "xor": "{0} ^ {1}",
    "not": "~{0}", "shl": "{1} > 63 ? 0 : (uint64_t){0} << {1}", "shr": "(__int128){0} >> ({1} > 63 ? 64 : {1})",
    "mul.hi": "(__int128){0} * {1} >> 8 * sizeof {0}", "popc": "__builtin_popcountll({0})", "brev": "reversed({0})",
    "bfind.shiftamt": "{0} ? __builtin_clz({0}) : -1", "prmt": "permuted({0}, {1}, {2})",
    "min": "{0} < {1} ? {0} : {1}", "max": "{0} > {1} ? {0} : {1}",
    "bfi": "({1} & ~(((1ULL << {3}) - 1) << {2})) | ({0} & ((1ULL << {3}) - 1)) << {2}",
}  # fmt: skip
FLOAT = {
    "add.rn": "{0} + {1}", "sub.rn": "{0} - {1}", "mul.rn": "{0} * {1}", "div.rn": "{0} / {1}",
    "rcp.rn": "1 / {0}", "sqrt.rn": "sqrt({0})", "fma.rn": "fma({0}, {1}, {2})",
    "add.rm": "{0} + {1}", "sub.rm": "{0} - {1}", "mul.rm": "{0} * {1}",
    "add.rp": "minus(minus({0}) - {1})", "sub.rp": "minus({1} - {0})", "mul.rp": "minus(minus({0}) * {1})",
    "min": "least({0}, {1})", "max": "greatest({0}, {1})", "abs": "fabs({0})", "neg": "minus({0})",
}  # fmt: skip
CONVERSIONS = {
    "cvt.rn.f32.f64": "(float){0}", "cvt.rn.f64.s32": "(double){0}", "cvt.f64.f32": "(double){0}",
    "cvt.sat.f64.f64": "least(greatest({0}, 0), 1)",
    "cvt.rzi.s32.f64": "isnan({0}) ? 0 : (int32_t)least(greatest({0}, INT32_MIN), INT32_MAX)",
}  # fmt: skip


class UnknownError(Exception):
    """PTX that the translator does not know."""


def bits(operand: str) -> str:
    """An operand's bits, as a C expression. The one parameter and the one shared array are each at address 0."""
    if re.fullmatch(r"%[a-z]+\d+", operand):
        return operand[1:]
    if re.fullmatch(r"0[dfDF][0-9A-Fa-f]+", operand):
        return f"0x{operand[2:]}ULL"
    if re.fullmatch(r"-?(\d+|0x[0-9A-Fa-f]+)U?", operand):
        return f"{int(operand.rstrip('U'), 0) % 2**64}ULL"
    if re.fullmatch(r"\w+_param_0|_ZZ\w+", operand):
        return "0ULL"
    if operand in SPECIAL:
        return SPECIAL[operand]
    raise UnknownError(f"operand {operand}")


def value(operand: str, kind: str) -> str:
    return f"as_{kind}({bits(operand)})" if kind[0] == "f" else f"(({TYPES[kind]}){bits(operand)})"


def assign(register: str, kind: str, expression: str) -> str:
    return f"{bits(register)} = {f'of_{kind}' if kind[0] == 'f' else ''}({expression});"


def access(words: list[str], operands: list[str]) -> str:
    """A load, a store, or an atomic add or swap. A generic address is a global one, since none is made of another."""
    operation, kind = words[0], words[-1]
    space = next((word for word in words if word in ("param", "shared")), "global")
    if not set(words[1:-1]) <= {space, "v2", "v4", "nc", "volatile", "add", "cas"}:
        raise UnknownError(".".join(words))
    base, _, offset = operands[operation != "st"].strip("[]").partition("+")
    registers = re.findall(r"[^{}, ]+", operands[operation == "st"])
    ctype = TYPES[kind.replace("f", "b")]
    address = (
        f"in_{space}(t, {bits(base)} + {bits(offset or '0')}, {len(registers)} * sizeof *m, {int(operation != 'ld')})"
    )
    if "cas" in words:
        swap = f"__atomic_compare_exchange_n(m, &old, {bits(operands[3])}, 0, RELAXED, RELAXED)"
        body = f"{ctype} old = {bits(operands[2])}; {swap}; {bits(registers[0])} = old;"
    elif operation == "atom":
        body = f"{bits(registers[0])} = __atomic_fetch_add(m, {bits(operands[2])}, RELAXED);"
    elif words[:2] == ["ld", "volatile"]:
        body = f"{bits(registers[0])} = __atomic_load_n(m, RELAXED);"
    elif operation == "ld":
        body = " ".join(f"{bits(r)} = m[{i}];" for i, r in enumerate(registers))
    else:
        body = " ".join(f"m[{i}] = {bits(r)};" for i, r in enumerate(registers))
    return f"{{ {ctype} *m = ({ctype} *){address}; {body} }}"


def comparison(test: str, kind: str, a: str, b: str) -> str:
    if test[:2] in COMPARISONS and test[2:] == "u":
        return f"!({comparison(OPPOSITES[test[:2]], kind, a, b)})"
    return f"{a} < {b} || {a} > {b}" if test == "ne" and kind[0] == "f" else f"{a} {COMPARISONS[test]} {b}"


def packing(target: str, source: str, size: int) -> str:
    """A move between one register and several that are its parts, the lowest first."""
    parts = [bits(part) for part in re.findall(r"[^{}, ]+", target if target[0] == "{" else source)]
    width = size // len(parts)
    if target[0] == "{":
        return " ".join(f"{part} = {bits(source)} >> {i * width};" for i, part in enumerate(parts))
    terms = (f"(uint64_t)(uint{width}_t){part} << {i * width}" for i, part in enumerate(parts))
    return f"{bits(target)} = {' | '.join(terms)};"


def statement(opcode: str, operands: list[str]) -> str:
    words = opcode.split(".")
    name, kind = ".".join(words[:-1]), words[-1]
    if words[0] in ("ld", "st") or name in ("atom.global.add", "atom.global.cas"):
        return access(words, operands)
    if name == "mov" and "{" in "".join(operands):
        return packing(operands[0], operands[1], int(kind[1:]))
    if name in ("mov", "cvta.to.global"):
        return f"{bits(operands[0])} = {bits(operands[1])};"
    if name == "selp":
        return f"{bits(operands[0])} = {bits(operands[3])} ? {bits(operands[1])} : {bits(operands[2])};"
    values = [value(operand, kind) for operand in operands[1:]]
    if words[0] == "setp" and len(words) == 3:
        return assign(operands[0], "pred", comparison(words[1], kind, *values))
    if words[0] == "cvt":
        widening = f"({TYPES[words[-2]]}){{0}}"
        template = widening if re.fullmatch(r"cvt(\.[us]\d+){2}", opcode) else CONVERSIONS[opcode]
        return assign(operands[0], words[-2], template.format(*values))
    if opcode == "not.pred":
        return assign(operands[0], kind, f"!{values[0]}")
    return assign(operands[0], kind, (FLOAT if kind[0] == "f" else INTEGER)[name].format(*values))


def registers_across_barriers(lines: list[str]) -> list[str]:
    """Those that are live at some barrier, by backward data flow."""
    labels = {line[:-1]: i for i, line in enumerate(lines) if line.endswith(":")}
    live: list[frozenset[str]] = [frozenset()] * (len(lines) + 1)
    before = None
    while live != before and any(line.startswith("bar.") for line in lines):
        before = list(live)
        for i, line in reversed(list(enumerate(lines))):
            jump = re.search(r"\bbra(?:\.uni)?\s+(\S+)", line)
            after = frozenset() if re.match(r"bra\b|ret\b", line) else live[i + 1]
            result = re.match(r"(?!@|st\.)\S+\s+(\{[^}]*\}|%\w+)", line)
            end = result.end() if result else 0
            written, read = (set(re.findall(r"%([a-z]+\d+)", part)) for part in (line[:end], line[end:]))
            live[i] = (after - written) | read | (live[labels[jump[1]]] if jump else set())
    return sorted(
        {r for line, registers in zip(lines, live, strict=False) if line.startswith("bar.") for r in registers}
    )


def instructions(lines: list[str], saved: list[str]) -> tuple[list[str], int]:
    """The body in C, and the number of its barriers."""
    body, barriers = [], 0
    for line in lines:
        guard, opcode, rest = re.findall(r"^(?:@(\S+)\s+)?(\S+)\s*(.*)$", line)[0]
        if line.endswith(":"):
            code = line.replace("$", "") + ";"
        elif opcode in ("bra", "bra.uni"):
            code = f"goto {rest.replace('$', '')};"
        elif opcode == "ret":
            code = "return 0;"
        elif opcode == "bar.sync" and not guard:
            barriers += 1
            code = (
                "".join(f"t->saved[{i}] = {r}; " for i, r in enumerate(saved)) + f"return {barriers}; after{barriers}:;"
            )
        else:
            try:
                code = statement(opcode, re.findall(r"\{[^}]*\}|[^, ]+", rest))
            except (KeyError, IndexError) as error:
                raise UnknownError(line) from error
        body.append(f"if ({guard.replace('%', '')}) {{ {code} }}" if guard else code)
    return body, barriers


def kernel(name: str, head: str, text: str) -> str:
    lines = [line.strip() for line in re.split(r";|(?<=:)\s", text) if line.strip()]
    directives = [line for line in lines if line.startswith(".")]
    code = [line for line in lines if not line.startswith(".")]
    params = re.findall(r"\.param[^,)]*?(?:\[(\d+)\])?\s*[,)]", head)
    shared = re.findall(r"\.shared .*\[(\d+)\]", text)
    threads = re.search(r"\.maxntid (\d+)", head)
    directed = bool(re.search(r"\.r[mp]\.", text))
    if any(not line.startswith((".reg", ".shared", ".pragma")) for line in directives) or len(shared) > 1:
        raise UnknownError(f"the directives of {name}")
    if len(params) != 1 or not params[0] or (directed and ".rn." in text):
        raise UnknownError(f"{name} needs one struct as its parameter, and cannot mix directed and nearest rounding")

    saved = registers_across_barriers(code)
    body, barriers = instructions(code, saved)
    return "\n".join([
        '#include "machine.h"', "static int run(SimThread *restrict t) {",
        *(f"uint64_t {r} = 0;" for r in sorted(set(re.findall(r"%([a-z]+\d+)", text)))),
        "if (t->barrier) {", *(f"{r} = t->saved[{i}];" for i, r in enumerate(saved)), "}",
        *(f"if (t->barrier == {n}) goto after{n};" for n in range(1, barriers + 1)), *body, "return 0; }",
        f'const SimKernel {name} = {{"{name}", run, {params[0]}, {shared[0] if shared else 0}, {len(saved)}, '
        f"{threads[1] if threads else 1024}, {int(directed)}}};\n",
    ])  # fmt: skip


def compiled(source: str, folder: Path, more_flags: tuple[str, ...]) -> str:
    """The object file of one kernel, which is kept, since a planted fault leaves most kernels as they were."""
    path = folder / f"{hashlib.sha256((source + (HERE / 'machine.h').read_text()).encode()).hexdigest()[:24]}.o"
    if not path.exists():
        draft = f"{path}.{os.getpid()}"
        flags = [
            "-O1",
            "-fPIC",
            "-frounding-math",
            "-ffp-contract=off",
            "-fno-strict-aliasing",
            f"-I{HERE}",
            *more_flags,
        ]
        subprocess.run(["cc", *flags, "-c", "-xc", "-", "-o", draft], input=source, text=True, check=True)
        os.replace(draft, path)
    return str(path)


def main(ptx_path: str, output: str, *flags: str) -> None:
    ptx = re.sub(r"//.*", "", Path(ptx_path).read_text())
    entry = re.compile(r"\.visible \.entry (\w+)\((.*?)^\{(.*?)^\}", re.DOTALL | re.MULTILINE)
    if re.sub(r"\.(version|target|address_size) \S+", "", entry.sub("", ptx)).strip():
        raise UnknownError("the module holds more than kernels")
    sources = [kernel(*match) for match in entry.findall(ptx)]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(lambda source: compiled(source, Path(output).parent, flags), sources))
    subprocess.run(["cc", "-shared", *objects, "-lm", "-o", f"{output}.{os.getpid()}"], check=True)
    os.replace(f"{output}.{os.getpid()}", output)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except UnknownError as unknown:
        sys.exit(f"cuda-sim: unknown PTX: {unknown}")
