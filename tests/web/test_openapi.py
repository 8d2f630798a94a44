import subprocess

import pytest

from tests.servers import HYDRONIC
from tests.web.serving import GUARDED, OPERATOR, day_in_control, listening


@pytest.mark.slow
def test_schemathesis_finds_no_crash_and_no_undocumented_reply(tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    # Reports for many dates at once are turned away with 503, as is /readyz at times; any other 5xx is a crash.
    (tmp_path / "schemathesis.toml").write_text(
        '[checks.not_a_server_error]\nexpected-statuses = ["2xx", "3xx", "4xx", 503]\n'
    )
    with listening(*day_in_control()[:2], tmp_path / "data", GUARDED) as daemon:
        command = [HYDRONIC.with_name("schemathesis"), "run", f"{daemon.url}/openapi.json", "--checks", checks]
        command += [
            "-H",
            f"Authorization: Bearer {OPERATOR}",
            "--phases",
            "fuzzing",
            "-n",
            "15",
            "--seed",
            "1",
        ]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
