"""Installing a package with a function, for the length of one test."""


def install(folder, monkeypatch, name, target, files):
    """Lay the files out as pip would, with an entry point `name` for `target`."""
    site = folder / "site-packages"
    metadata = {
        f"{name}-1.0.dist-info/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n",
        f"{name}-1.0.dist-info/entry_points.txt": f"[chainshift.functions]\n{name} = {target}\n",
    }
    for path, text in (files | metadata).items():
        (site / path).parent.mkdir(parents=True, exist_ok=True)
        (site / path).write_text(text)
    monkeypatch.syspath_prepend(site)
