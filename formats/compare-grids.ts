/** Aligns the columns of two grids, by their axes or else by the coordinates of each cell. */

import { product } from '../matrix/dense.ts';
import { Mismatch, type Terms } from './alignment.ts';
import { eastOf, isLong, isLongitude, isNamed, type Named, roleOf, toleranceOf } from './axes.ts';
import { outerSums, stridesOf } from './binary/strided.ts';
import { listNames, placesByName } from './columns.ts';
import type { AuxiliaryCoordinate, Axis } from './dataset.ts';
import {
  coordinatesOn,
  describeAxes,
  describePoint,
  indicesTo,
  lengthsOf,
  placesIn,
  type Side,
  showValue,
  spread,
} from './grid.ts';
import { converted } from './units.ts';

/** For each wanted axis or coordinate, the given one of the same name, or else of the same meaning. */
function counterparts<T extends Named>(wanted: T[], given: T[]): (T | undefined)[] {
  const found = wanted.map((own) =>
    given.find(({ name }) => isNamed(own) && name.toLowerCase() === own.name.toLowerCase()),
  );
  for (const [at, role] of wanted.map(roleOf).entries()) {
    if (role) found[at] ??= given.findLast((other) => roleOf(other) === role && !found.includes(other));
  }
  return found;
}

/** How far apart two values of a coordinate are. */
function distanceOn(coordinate: Named): (a: number, b: number) => number {
  return isLongitude(coordinate) ? (a, b) => Math.abs(eastOf(a - 180, b) - 180) : (a, b) => Math.abs(a - b);
}

/** For each wanted value, the index of the same among the given ones, or −1. */
function byValues(axis: Axis, wanted: number[], given: number[]): number[] {
  const [slack, distance] = [toleranceOf(wanted), distanceOn(axis)];
  if (wanted.every((value, at) => distance(value, given[at]) <= slack)) return indicesTo(wanted.length);
  const keyOf = isLongitude(axis) ? (value: number) => eastOf(-2 * slack, value) - 2 * slack : Number;
  const keys = given.map(keyOf);
  const order = indicesTo(given.length).sort((a, b) => keys[a] - keys[b]);
  const taken = new Uint8Array(given.length);
  return wanted.map((value) => {
    let [low, high] = [0, order.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (keys[order[middle]] < keyOf(value) - slack || (taken[middle] && keys[order[middle]] <= keyOf(value) + slack))
        low = middle + 1;
      else high = middle;
    }
    if (!(distance(value, given[order[low]]) <= slack)) return -1;
    taken[low] = 1;
    return order[low];
  });
}

function describeAxis(axis: Axis): string {
  const { name, length, coordinates, names } = axis;
  if (!coordinates) return `${length} of ${name}${names ? ` (${listNames(names, 5)})` : ''}`;
  const [first, last] = [0, length - 1].map((at) => showValue(axis, coordinates[at]));
  return length === 1 ? `${name} ${first}` : `${length} of ${name} from ${first} to ${last}`;
}

export class GridComparison {
  readonly remarks: string[] = [];

  constructor(
    private readonly wanted: Side,
    private readonly given: Side,
    private readonly terms: Terms,
  ) {}

  /** The axes decide where they can. Coordinates of several dimensions check that, or else find each cell themselves. */
  places(): number[] {
    let fault: unknown;
    try {
      const places = this.byAxes();
      this.checkCells(places);
      return places;
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      fault = error;
    }
    this.remarks.length = 0;
    const places = this.byCells();
    if (places) return places;
    throw fault;
  }

  /** The given values in the wanted units. Where those cannot be converted, the numbers are compared as they stand. */
  private inUnitsOf(wanted: Named, given: Named, values: number[]): number[] {
    const same = converted(values, given, wanted);
    if (!same) this.remarks.push(`has ${given.name} in ${given.units}, and ${this.terms.title} in ${wanted.units}`);
    return same ?? values;
  }

  private alongAxis(wanted: Axis, given: Axis): number[] {
    let indices = wanted.length === given.length ? indicesTo(wanted.length) : [-1];
    if (wanted.names && given.names) indices = placesByName(wanted.names, given.names);
    else if (wanted.coordinates && given.coordinates) {
      indices = byValues(wanted, wanted.coordinates, this.inUnitsOf(wanted, given, given.coordinates));
    }
    const absent = indices.indexOf(-1);
    if (absent < 0 && (this.terms.surplus || wanted.length === given.length)) return indices;
    const [has, needs] = [given, wanted].map(describeAxis);
    if (this.terms.surplus && wanted.length === 1 && given.length === 1) {
      this.remarks.push(`has ${has}, and ${this.terms.title} ${needs}`);
      return [0];
    }
    const point = has === needs ? `, but not ${describePoint({ axes: [wanted], auxiliary: [] }, absent)}` : '';
    throw new Mismatch('grid', `has another grid (${has}${point}) than ${this.terms.title} (${needs})`);
  }

  private shapesDiffer(): Mismatch {
    const [has, needs] = [this.given, this.wanted].map(({ axes }) => describeAxes(axes.filter(isLong)) || 1);
    return new Mismatch('grid', `has another grid (${has}) than ${this.terms.title} (${needs})`);
  }

  /** One of the two has run some of the other's axes together. */
  private flattened(): number[] {
    const [fewer, more] = [this.wanted, this.given]
      .map(({ axes }) => lengthsOf(axes.filter(isLong)))
      .sort((a, b) => a.length - b.length);
    const folds = stridesOf(fewer).every((stride) => stridesOf(more).includes(stride));
    if (product(fewer) !== product(more) || !folds) throw this.shapesDiffer();
    return indicesTo(product(more));
  }

  private byAxes(): number[] {
    const [{ axes: wanted }, { axes: given }] = [this.wanted, this.given];
    const pairs = counterparts(wanted, given);
    const spare = given.filter((axis) => isLong(axis) && !pairs.includes(axis));
    const lone = wanted.filter((axis, at) => isLong(axis) && !pairs[at]);
    // One map may serve each of several variables.
    if (this.terms.repeats && lone[0]?.names && lengthsOf(lone.slice(1)).join() === lengthsOf(spare).join())
      lone.shift();
    if (spare.length !== lone.length && !(this.terms.repeats && spare.length === 0)) {
      if (pairs.some((axis) => axis && isLong(axis))) throw this.shapesDiffer();
      return this.flattened();
    }
    for (const [at, axis] of spare.entries()) {
      const other = lone[at];
      if (roleOf(axis) && roleOf(other)) throw this.shapesDiffer();
      if (axis.length !== other.length && !(axis.coordinates && other.coordinates)) throw this.shapesDiffer();
      if (isNamed(axis) && isNamed(other) && !(axis.coordinates && other.coordinates)) {
        this.remarks.push(`has the axis ${axis.name} where ${this.terms.title} has ${other.name}`);
      }
      pairs[wanted.indexOf(other)] = axis;
    }
    const strides = stridesOf(lengthsOf(given));
    const terms = wanted.map((axis, at) => {
      const pair = pairs[at];
      if (!pair) return new Array(axis.length).fill(0);
      return this.alongAxis(axis, pair).map((index) => index * strides[given.indexOf(pair)]);
    });
    return Array.from(outerSums(terms));
  }

  /** The coordinates that both have, with the given values in the wanted units. Pairs of axes are left out unless asked for. */
  private sharedCoordinates(withAxes: boolean): [AuxiliaryCoordinate, AuxiliaryCoordinate][] {
    const [wanted, given] = [this.wanted, this.given].map(coordinatesOn);
    const pairs = counterparts(wanted, given);
    return wanted.flatMap((own, at): [AuxiliaryCoordinate, AuxiliaryCoordinate][] => {
      const other = pairs[at];
      if (!other || !(withAxes || this.wanted.auxiliary.includes(own) || this.given.auxiliary.includes(other)))
        return [];
      return [[own, { ...other, values: this.inUnitsOf(own, other, other.values) }]];
    });
  }

  private checkCells(places: number[]): void {
    for (const [own, other] of this.sharedCoordinates(false)) {
      const [ours, theirs] = [spread(own, this.wanted.axes), spread(other, this.given.axes)];
      const [slack, distance] = [
        1e-6 * ours.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 0),
        distanceOn(own),
      ];
      const odd = ours.findIndex((value, j) => distance(value, theirs[places[j]]) > slack);
      if (odd < 0) continue;
      const [has, needs] = [theirs[places[odd]], ours[odd]].map((value) => `${own.name} ${showValue(own, value)}`);
      if (own.values.length > 1)
        throw new Mismatch(
          'grid',
          `has another grid: its column ${places[odd]} has ${has}, where ${this.terms.title} has ${needs}`,
        );
      this.remarks.push(`has ${has}, and ${this.terms.title} ${needs}`);
    }
  }

  /** Finds each cell by all that is known of it, if that tells the cells apart. */
  private byCells(): number[] | undefined {
    const shared = this.sharedCoordinates(true).filter(([own, other]) => own.values.length + other.values.length > 2);
    const named = this.wanted.axes.filter(
      ({ name, names }) => names && this.given.axes.some((axis) => axis.name === name && axis.names),
    );
    if (shared.length === 0) return undefined;
    const [wanted, given] = [this.wanted, this.given].map(({ axes }, side) => {
      const numbers = shared.map((pair) => {
        const values = spread(pair[side], axes);
        return Float32Array.from(isLongitude(pair[0]) ? values.map((value) => eastOf(0, Math.fround(value))) : values);
      });
      const texts = axes.flatMap(({ name, names }) =>
        named.some((axis) => axis.name === name) ? [Array.from(placesIn([name], axes), (place) => names?.[place])] : [],
      );
      return indicesTo(numbers[0].length).map((cell) => [...numbers, ...texts].map((values) => values[cell]).join());
    });
    const cells = new Map(given.map((key, place) => [key, place]));
    const places = wanted.map((key) => cells.get(key) ?? -1);
    const distinct = cells.size === given.length && (this.terms.repeats || new Set(places).size === places.length);
    return distinct && !places.includes(-1) && (this.terms.surplus || wanted.length === given.length)
      ? places
      : undefined;
  }
}
