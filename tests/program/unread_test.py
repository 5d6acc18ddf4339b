"""The rule of all readers: every attribute, option, column and filled cell is used, declared harmless, or reported.

Each field of each sample in the fuzzer's corpus is changed in turn, and stray ones are added. That must show in the
network or in what struve says, unless the field is listed here.
"""

import re
import subprocess
import unittest

from program import ROOT, STRUVE, ProgramTest

# Patterns for a line with the changed field in « ». In SINEX, the name of its block and a bar come first.
DNA_HEADER = [r"^!#=DNA.{10,22}«", r"^!#=DNA.{51,}«"]  # the day of writing, and the count
HARMLESS = {
    # Comments, job codes and titles, sequence numbers, sessions, and the correlations of a rejected vector.
    "bluebook": [r"^\*\*", "^MM3Y«", "^«?[AB]", r"^«\d+»R?\*", r"\*«?(AA|1[02])", r"^D.{45,}«", "^[CF].*«77"],
    "dna": [*DNA_HEADER, r"^.{152,161}«", r"3.02 MSR"],  # cluster ids; a frame that no record needs
    "dynaml": ['type="[^"]*«'],  # the records show what the file holds
    "gama-g3": ["standard-deviation>«"],
    "gama-local": [r"<\?xml", 'dim="2" band="«'],  # a wider band is the same matrix
    "geoid": [*DNA_HEADER, "^«?#"],
    "observations": ["^«?Traverse", "«windy", "gon,«1"],  # a title, a remark, the name of a series
    "sinex": [
        r"^(%=SNX|FILE/|SITE/ID\||SOLUTION/(MATRIX_)?APRIORI\|)|\|[-*+]",  # a priori values serve only --unconstrain
        r"EPOCHS\|.{14,40}«|\|.{6} «?(XPO|VEL)",  # spans; parameters that are reduced out, or serve only --epoch
        r"ESTIMATE\|(.{45}|.{68,})«",  # constraint codes, and the sigmas that the matrix repeats
        r"MATRIX_ESTIMATE\|(     [567] |.{11}1 .«)|EQUATION_MATRIX\|(     [1567] |.{4,11}«)",  # of those parameters
        r"VECTOR\|.{45}«|DISCONTINUITY\||(EPOCHS|VECTOR)\|.*«77|%ENDSNX",  # breaks serve only --discontinuities
    ],
    "snap": [
        "^(«?Marks|«?Sights|a !)",  # titles and comments
        "«[12]» (Wharf|New)|25,«2|«y»|after .*«|b-«c|«1»,(rej)?$",  # classes, sets and limits that select the same
        "^«?default",  # of a lookup that finds every value
        "IERS_ETSR 2000.0 (.{0,4}|.{15,19})«",  # shifts do not change a vector
    ],
    "snet": ["^#", "^velocity A .*«", r"^  (chord|arc|sea-level-arc) .*«77"],  # for --epoch; a sigma under a matrix
    "stations": ["^«?Control"],
}


def changed(word):
    if not word[0].isdigit():
        return word[:-1] + ("q" if word[-1] != "q" else "r")
    digits = re.match(r"\d+(\.\d{0,3})?", word)[0]
    return digits[:-1] + str((int(digits[-1]) + 3) % 10) + word.removeprefix(digits)


def variations(text):
    """Yields (start, end, replacement)."""
    is_xml = text.lstrip().startswith("<")
    for field in re.finditer(r'="[^"]+"|>[^<\n]+' if is_xml else r"[^\n]+", text):
        for word in re.finditer(r"\d+(\.\d+)?([eE][-+]?\d+)?|[A-Za-z]+", field[0]):
            yield field.start() + word.start(), field.start() + word.end(), changed(word[0])
    if is_xml:
        for tag in re.finditer(r"<\w[^>]*?(?=/?>)", text):
            yield tag.end(), tag.end(), ' stray="7"'
        for tag in re.finditer(r"</", text):
            yield tag.start(), tag.start(), "<stray>7</stray>"
    else:
        for line in re.finditer(r"[^\n]+", text):
            delimiter = next((letter for letter in ";," if line[0].count(letter) > 1), " " * 200)
            if delimiter[0] == " " or re.search(r"\d", line[0]):  # a further heading is no filled cell
                yield line.end(), line.end(), delimiter + "77"


class Unread(ProgramTest):
    def outcome(self, inputs):
        done = subprocess.run([STRUVE, "convert", *inputs, "--out", "/dev/stdout"], cwd=self.here, capture_output=True)
        self.assertIn(done.returncode, (0, 2), done.stderr)
        return done.returncode, done.stdout, done.stderr

    def unnoticed(self, sample):
        files = sample.read_text().split("\f")
        names = [str(number + 1) for number in range(len(files))]
        inputs = names[-1:] if sample.parent.name == "snap" else names
        for name, text in zip(names, files):
            self.write(name, text)
        original = self.outcome(inputs)
        self.assertEqual(original[0], 0, original[2])
        self.assertEqual(self.outcome(inputs), original)
        for name, text in zip(names, files):
            for start, end, replacement in variations(text):
                before, after = text[:start].rsplit("\n", 1)[-1], text[end:].split("\n", 1)[0]
                block = "".join(name + "|" for name in re.findall(r"(?m)^\+(\w+/\w+)", text[:start])[-1:])
                line = f"{block}{before}«{text[start:end] or replacement.strip()}»{after}"
                if any(re.search(pattern, line) for pattern in HARMLESS.get(sample.parent.name, [])):
                    continue
                self.write(name, text[:start] + replacement + text[end:])
                if self.outcome(inputs) == original:
                    yield line
            self.write(name, text)

    def test_no_field_of_any_format_vanishes(self):
        samples = sorted((ROOT / "tests/fuzz/corpus").glob("*/*"))
        self.assertGreater(len(samples), 12)
        for sample in samples:
            if sample.name.startswith("refused") or sample.parent.name == "geoid-grid":  # a grid is binary
                continue
            with self.subTest(f"{sample.parent.name}/{sample.name}"):
                lost = list(self.unnoticed(sample))
                self.assertFalse(lost, "\n" + "\n".join(lost))


if __name__ == "__main__":
    unittest.main()
