// The object side of JavaScript: classes, generators, promises, proxies, big integers, typed arrays and dates.
class Heap {
    #items = [];
    constructor(key) { this.key = key; }
    get size() { return this.#items.length; }
    push(item) {
        const items = this.#items;
        for (let at = items.push(item) - 1, up; at > 0 && this.key(items[up = (at - 1) >> 1]) > this.key(item); at = up)
            [items[at], items[up]] = [items[up], items[at]];
    }
    pop() {
        const items = this.#items, first = items[0], last = items.pop();
        if (items.length) items[0] = last;
        for (let at = 0, down; (down = 2 * at + 1) < items.length; at = down) {
            if (down + 1 < items.length && this.key(items[down + 1]) < this.key(items[down])) down++;
            if (this.key(items[at]) <= this.key(items[down])) break;
            [items[at], items[down]] = [items[down], items[at]];
        }
        return first;
    }
}

class Simulation extends Heap {
    now = 0;
    constructor() { super(event => event.due); }
    sleep(time) { return new Promise(wake => this.push({ due: this.now + time, wake })); }
    async run() {
        while (this.size) {
            const { due, wake } = this.pop();
            this.now = due;
            wake();
            for (let turn = 0; turn < 3; turn++) await null;
        }
    }
}

class Overdrawn extends RangeError {}
const changes = new Map();
const watched = target => new Proxy(target, {
    set(object, key, value) {
        if (value < 0) throw new Overdrawn(`${object.name} lacks ${-value}`);
        changes.set(object.name, (changes.get(object.name) ?? 0) + 1);
        return Reflect.set(object, key, value);
    },
});
const accounts = [..."abcdefgh"].map(name => watched({ name, balance: 100 }));
const simulation = new Simulation();
async function customer(index) {
    let refused = 0;
    for (let visit = 1; visit <= 25; visit++) {
        await simulation.sleep(1 + (index * 7 + visit * visit) % 23);
        const amount = (visit * 37 + index * 11) % 90;
        try {
            accounts[index].balance -= amount;
            accounts[(index + visit) % accounts.length].balance += amount;
        } catch (error) {
            if (!(error instanceof Overdrawn)) throw error;
            refused++;
        }
    }
    return refused;
}
Promise.all(accounts.map((_, index) => customer(index))).then(refused =>
    print(`refused ${refused} at ${simulation.now}: ${Object.entries(Object.fromEntries(changes)).sort().flat()}`));
simulation.run();

function* digitsOfE() {
    for (let [low, scale, term] = [2n, 1n, 2n]; ; term++) {
        [low, scale] = [low * term + 1n, scale * term];
        if (term % 20n === 0n) yield (low * 10n ** term / scale).toString();
    }
}
print(digitsOfE().drop(5).next().value);

const pixels = new Uint8ClampedArray(32 * 32).map((_, at) => (at * at) >> 5 & 255);
const blurred = Float32Array.from(pixels, (pixel, at) => (2 * pixel + (pixels[at - 1] ?? 0) + (pixels[at + 32] ?? 0)) / 4);
const view = new DataView(new ArrayBuffer(8));
view.setFloat64(0, blurred.toSorted().subarray(100, 900).reduce((a, b) => a + b));
print(view.getBigUint64(0).toString(36));

const days = Array.from({ length: 60 }, (_, week) => new Date(Date.UTC(1979, 8, 1 + 45 * week)));
const byYear = Object.groupBy(days, day => day.getUTCFullYear());
print(Object.values(byYear).map(([first]) => Date.parse(first.toISOString()) / 864e5).join(" "));
