interface Folder {
  isEntry: boolean;
  children: Map<string, Folder>;
}

function linesOf({ children }: Folder, indent: string | undefined): string[] {
  // `a/b` can be both an entry and the folder of `a/b/c`, and is then shown twice.
  const items = [...children].flatMap(([name, child]) => [
    ...(child.isEntry ? [{ label: name, inner: undefined }] : []),
    ...(child.children.size > 0 ? [{ label: `${name}/`, inner: child }] : []),
  ]);
  return items.flatMap(({ label, inner }, position) => {
    const [branch, below] = position === items.length - 1 ? ['└── ', '    '] : ['├── ', '│   '];
    const line = indent === undefined ? label : indent + branch + label;
    return [line, ...(inner ? linesOf(inner, indent === undefined ? '' : indent + below) : [])];
  });
}

export function treeLines(names: string[]): string[] {
  const root: Folder = { isEntry: false, children: new Map() };
  for (const name of names) {
    let folder = root;
    // An empty part stays with its neighbour, so that `https://host` and `a/` are shown as they are.
    for (const part of name.split(/(?<=[^/])\/(?=[^/])/)) {
      const child = folder.children.get(part) ?? { isEntry: false, children: new Map<string, Folder>() };
      folder.children.set(part, child);
      folder = child;
    }
    folder.isEntry = true;
  }
  return linesOf(root, undefined);
}
