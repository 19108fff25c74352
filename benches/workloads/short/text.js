// Text work in JavaScript: JSON, regular expressions, a template engine, Markdown, a diff and CSV.
let seed = 7;
const below = limit => (seed = (seed * 75 + 74) % 65537) % limit;
const pick = list => list[below(list.length)];
const syllables = "ka lo mi ten dar vu shi on el bra nor ix".split(" ");
const word = () => Array.from({ length: 1 + below(3) }, () => pick(syllables)).join("");
const sentence = length => Array.from({ length }, word).join(" ").replace(/^./, first => first.toUpperCase()) + ".";
const hash = text => [...text].reduce((sum, letter) => (Math.imul(sum, 31) + letter.codePointAt(0)) >>> 0, 0).toString(16);

const issues = Array.from({ length: 60 }, (_, id) => ({
    id,
    title: sentence(4),
    author: { name: word(), mail: `${word()}@${word()}.example` },
    labels: [...new Set([word(), pick(["bug", "docs", "speed"])])],
    hours: below(4000) / 16,
    open: below(3) > 0,
}));
const json = JSON.stringify(issues, null, 2);
const parsed = JSON.parse(json, (key, value) => (key === "title" ? value.trim() : value));
print(`json ${json.length} ${hash(JSON.stringify(parsed.slice(0, 8)))}`);

const hosts = [...json.matchAll(/"(?<user>[a-z]+)@(?<host>[a-z]+)\.example"/g)].map(match => match.groups.host);
print(`hosts ${[...new Set(hosts)].sort().slice(0, 5)}`);

function compile(template) {
    const body = template.split(/(\{\{.*?\}\})/).map(part =>
        part.startsWith("{{") ? `(${part.slice(2, -2)})` : JSON.stringify(part));
    return new Function("it", `return ${body.join(" + ")};`);
}
const render = compile("## {{it.title}}\n\n- *{{it.author.name}}* took `{{it.hours.toFixed(1)}}` h on [{{it.labels.join(', ')}}](/{{it.id}})\n");
const markdown = parsed.filter(issue => issue.open).sort((a, b) => b.hours - a.hours).map(render).join("\n");
const rules = [
    [/^(#+) (.*)$/gm, (_, marks, title) => `<h${marks.length}>${title}</h${marks.length}>`],
    [/\*(\w+)\*/g, "<em>$1</em>"],
    [/`([^`]+)`/g, "<code>$1</code>"],
    [/\[(.+?)\]\((.+?)\)/g, (_, text, link) => `<a href="${encodeURI(link + "?q=" + text)}">${text}</a>`],
    [/^- (.*)$/gm, "<li>$1</li>"],
];
const html = rules.reduce((text, [pattern, replacement]) => text.replace(pattern, replacement), markdown);
print(`html ${html.length} ${hash(html.slice(-1500))}`);

function commonLines(before, after) {
    let row = new Array(after.length + 1).fill(0);
    for (const line of before) {
        const next = [0];
        after.forEach((other, at) => next.push(line === other ? row[at] + 1 : Math.max(row[at + 1], next[at])));
        row = next;
    }
    return row.at(-1);
}
const lines = markdown.split("\n").slice(0, 60);
print(`common ${commonLines(lines, lines.map(line => (below(5) ? line : line.toLowerCase())))}`);

const counts = new Map();
for (const token of markdown.toLowerCase().match(/\p{L}+/gu)) counts.set(token, (counts.get(token) ?? 0) + 1);
const top = [...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).slice(0, 6);
print(top.map(([token, count]) => token.padEnd(10, ".") + String(count).padStart(4)).join("\n"));

const csv = parsed.map(({ id, title, hours }) => [id, `"${title}"`, hours].join(",")).join("\r\n");
const total = csv.split(/\r?\n/).map(row => parseFloat(row.slice(row.lastIndexOf(",") + 1))).reduce((a, b) => a + b);
print(`hours ${total}`);
