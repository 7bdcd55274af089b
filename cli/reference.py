"""The JSON Schema of a parameter file, from the declarations of its keys."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from dfopt.parameters.schema import Parameters


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    schema = Parameters.model_json_schema(schema_generator=_Generator)
    schema["properties"]["x0"]["anyOf"].insert(0, {"type": "string"})  # a file is read before the keys are validated
    return {"$schema": _Generator.schema_dialect, **schema, "title": "dfopt parameter file"}
