// What the dashboards are checked against: Grafana's own types, in the form that JSON gives them.
import type * as schema from "@grafana/schema";
import type * as stat from "@grafana/schema/dist/esm/raw/composable/stat/panelcfg/x/StatPanelCfg_types.gen";
import type * as timeline from "@grafana/schema/dist/esm/raw/composable/statetimeline/panelcfg/x/StateTimelinePanelCfg_types.gen";
import type * as table from "@grafana/schema/dist/esm/raw/composable/table/panelcfg/x/TablePanelCfg_types.gen";
import type * as chart from "@grafana/schema/dist/esm/raw/composable/timeseries/panelcfg/x/TimeSeriesPanelCfg_types.gen";

// JSON has strings where the types have enums.
type Json<T> = T extends string ? `${T}` : T extends object ? { [Key in keyof T]: Json<T[Key]> } : T;

// The package has no type for an InfluxDB query.
interface Query extends schema.DataQuery {
  query: string;
  rawQuery: true;
  resultFormat?: "table" | "time_series";
  alias?: string;
  fromAnnotations?: true;
  textColumn?: string;
}

// The SDK writes the keys of an interval variable into every variable.
type Variable = schema.VariableModel & { auto?: boolean; auto_min?: string; auto_count?: number };

export type Frame = Json<
  Omit<schema.Dashboard, "annotations" | "templating"> & {
    annotations: { list: schema.AnnotationQuery<Query>[] };
    templating: { list: Variable[] };
  }
>;

interface Kinds {
  stat: [stat.Options, never];
  "state-timeline": [timeline.Options, timeline.FieldConfig];
  table: [table.Options, table.FieldConfig];
  timeseries: [chart.Options, chart.FieldConfig];
}

export type Field<Kind extends keyof Kinds> = Json<
  Omit<schema.FieldConfig, "custom"> & { custom?: Partial<Kinds[Kind][1]> }
>;

export type Panel<Kind extends keyof Kinds> = Json<
  Omit<schema.Panel, "options" | "targets" | "fieldConfig"> & {
    options: Kinds[Kind][0];
    targets: Query[];
    fieldConfig: { defaults: Field<Kind>; overrides: schema.FieldConfigSource["overrides"] };
  }
>;
