import html
import json
import os
import re
import unittest

from program import ROOT, ProgramTest

NAME = "=</script><img src=x onerror=\"document.title='run'\">"


class Report(ProgramTest):
    def page(self, script=""):
        """The page's text as Chromium has it, after a script that acts as a user, and what that script found."""
        probe = f"<script>document.body.dataset.found = JSON.stringify((() => {{ {script} }})() ?? null)</script>"
        self.write("page.html", self.read("r/report.html").replace("</body>", probe + "</body>"))
        flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking".split()
        flags += ["--disable-component-update", "--disable-sync"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0)
        dom = self.call(
            "chromium",
            *flags,
            f"--user-data-dir={self.here}/profile",
            "--dump-dom",
            (self.here / "page.html").as_uri(),
            timeout=120,
        )
        return re.sub(r"(?s)<script.*?</script>", "", dom), json.loads(
            html.unescape(re.search(r'data-found="([^"]*)"', dom)[1])
        )

    def test_the_page_searches_sorts_and_links_and_names_stay_text(self):
        self.write(
            "net.snet",
            (ROOT / "datasets/village.snet").read_text().replace("Mill", '"' + NAME.replace('"', '""') + '"'),
        )
        self.struve("adjust", "net.snet", "--out", "r", "--blocks", 2)
        text, found = self.page(
            """
            const before = networkMap.scale;
            byId("zoom-in").click();
            const zoomed = networkMap.scale / before;
            byId("query").value = "onerror";
            byId("search").requestSubmit();
            const searched = byId("selection").textContent;
            const table = [...document.querySelectorAll("section")]
              .find((section) => section.textContent.startsWith("Weakest"));
            table.querySelectorAll("th")[1].click();
            const link = table.querySelector("a");
            link.click();
            return { zoomed, searched, linked: networkMap.selected[0].id === link.textContent,
              images: document.images.length,
              sorted: [...table.querySelectorAll("td:nth-child(2)")].map((cell) => +cell.title),
              drawn: byId("map").getContext("2d").getImageData(0, 0, 600, 600).data.some((value) => value > 0) };"""
        )
        self.assertEqual((found["zoomed"], found["linked"], found["images"], found["drawn"]), (2, True, 0, True))
        self.assertTrue(found["searched"].startswith(NAME))
        self.assertEqual(
            found["sorted"],
            sorted(float(row["sigma_north"]) for row in self.rows("r/stations.csv") if row["sigma_north"]),
        )
        for words in (
            "converged in",
            "global test",
            "Standardized residuals",
            "by observation type",
            "by Helmert block",
            "Worst observations",
            "Time and memory",
        ):
            self.assertIn(words, text)
        self.assertIn("'" + NAME, [row["id"] for row in self.rows("r/stations.csv")])

    def test_a_large_network_is_summarised_and_says_so(self):
        self.generate(70000)
        name = [line.split()[1] for line in self.read("net.snet").splitlines() if line.startswith("station")][40001]
        quoted = '"' + NAME.replace('"', '""') + '"'
        uses = rf"(?m)^(station|directions|distance|distance \S+| ) {name}(?!\S)"
        self.write("net.snet", re.sub(uses, rf"\1 {quoted}", self.read("net.snet")))
        self.struve("adjust", "net.snet", "--out", "r")
        self.assertLess((self.here / "r/report.html").stat().st_size, 20e6)
        text, found = self.page("""
            const pixels = () => byId("map").toDataURL();
            const changed = ["show-errors", "show-shifts"].map((id) => {
              const before = pixels();
              byId(id).click();
              networkMap.draw();
              return pixels() !== before;
            });
            const drawn = networkMap.stations.slice(0, 20);
            networkMap.byId.clear();
            const away = drawn.map(({ id, x, y }) => Math.hypot(networkMap.find(id).x - x, networkMap.find(id).y - y));
            byId("query").value = "onerror";
            byId("search").requestSubmit();
            return { changed, away, side: networkMap.data.density.side, searched: byId("selection").textContent,
              listed: networkMap.selected[0].rough, images: document.images.length };""")
        self.assertIn("too large to draw whole", text)
        self.assertEqual((found["changed"], found["listed"], found["images"]), ([True, True], True, 0))
        self.assertLess(max(found["away"]), found["side"] / 2**15)
        self.assertTrue(found["searched"].startswith(NAME + ": adjusted, largest error about"), found["searched"])

    def test_a_network_without_coordinates_has_no_map(self):
        self.generate(100, "--kind", "levelling")
        self.struve("adjust", "net.snet", "--out", "r")
        text = self.page()[0]
        self.assertIn("There is no map", text)
        self.assertIn("Weakest stations", text)

    def test_gdal_reads_the_geojson(self):
        for kind in ("plane", "ellipsoid"):
            self.generate(50, "--kind", kind)
            self.struve("adjust", "net.snet", "--out", "r", "--geojson")
            for name, geometry, count in (
                ("stations", "Point", 50),
                ("ellipses", "Polygon", 47),
                ("observations", "Line String", self.summary("r")["observations"]),
            ):
                self.assertIn(
                    f"Geometry: {geometry}\nFeature Count: {count}\n",
                    self.call("ogrinfo", "-so", "-al", f"r/{name}.geojson"),
                )


if __name__ == "__main__":
    unittest.main()
