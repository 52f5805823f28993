/** What pandas and Arrow record beside a Parquet schema, which has no types for durations, periods or time zones. */
import { type Field, Type } from '@uwdata/flechette';
import { isFailedAllocation } from '../../base/out-of-memory.ts';
import { framing, schemaOfMessage } from '../arrow/schema.ts';
import { timeFormatOf } from '../arrow/times.ts';
import { type PandasMetadata, parsePandasMetadata } from '../tables/pandas-metadata.ts';
import { formatOfPandasType, type TimeFormat } from '../tables/times.ts';

export interface Meaning {
  /** For plain integers that count time. */
  format?: TimeFormat;
  zone?: string;
  category?: boolean;
}

/** By name, with the members of structs as `point.x`. A record that cannot be decoded says nothing. */
function arrowFields(encoded: string | undefined): Map<string, Field> {
  const fields = new Map<string, Field>();
  const visit = (field: Field, above: string): void => {
    fields.set(above + field.name, field);
    if (field.type.typeId === Type.Struct)
      for (const child of field.type.children) visit(child, `${above}${field.name}.`);
  };
  try {
    const message = Buffer.from(encoded ?? '', 'base64');
    for (const field of schemaOfMessage(message.subarray(framing(message).start)).fields) visit(field, '');
  } catch (error) {
    if (isFailedAllocation(error)) throw error;
    fields.clear();
  }
  return fields;
}

export function meaningsOf(metadata: Map<string, string | undefined>): {
  pandas: PandasMetadata;
  meaning(column: string): Meaning;
} {
  const pandas = parsePandasMetadata(metadata.get('pandas'));
  let arrow: Map<string, Field> | undefined;
  function meaning(column: string): Meaning {
    // Decoding Arrow's record of a wide table is slow, and pandas' usually settles it.
    if (/^u?int\d+$/i.test(pandas.types.get(column)?.type ?? '')) return {};
    arrow ??= arrowFields(metadata.get('ARROW:schema'));
    const field = arrow.get(column);
    if (!field) {
      const { type = '', zone } = pandas.types.get(column) ?? {};
      return { format: formatOfPandasType(type, zone), zone };
    }
    const { type } = field;
    return {
      format: timeFormatOf(field),
      zone: type.typeId === Type.Timestamp ? (type.timezone ?? undefined) : undefined,
      category: type.typeId === Type.Dictionary,
    };
  }
  return { pandas, meaning };
}
