"""Files as statistics offices and central banks published them."""

import cotrend as ct
import pytest

# The number of series, the first and last date, and the first series' count, first and last value.
EXPECTED = {
    "boj_fm08_m_1": (6, "1980-01", "2026-02", 554, 238.8, 156.09),
    "boj_nme_R031_tankan": (6, "2014Q1", "2017Q4", 16, 1.1, 0.6),
    "boj_search_exchange": (2, "1970-01", "2020-03", 567, 301.93, 107.42),
    "bundesbank_BBEX3_usd_eur": (1, "1999-01-04", "2022-04-14", 5964, 1.1789, 1.0878),
    "destatis_61111-0002": (3, "1991-01", "2021-06", 366, 64.0, 109.1),
    "ecb_portal_hicp_cz": (1, "1996-01", "2025-05", 353, 9.4, 2.3),
    "esri_gaku-jk1532": (28, "1994Q1", "2015Q3", 87, 447185.7, 529673.7),
    "esri_gaku-jfy1532": (28, "1994", "2014", 21, 447167.4, 524664.3),
    "estat_dashboard_cpi": (1, "1970-01", "2026-02", 674, 30.3, 112.2),
    "estat_FEH_00200524": (288, "2005", "2024", 8, 127768, 123802),
    "fred_DGS10_dots": (1, "1962-01-02", "2019-05-06", 14320, 4.06, 2.51),
    "fred_DGS1MO_blanks": (1, "2001-07-31", "2026-04-17", 6180, 3.67, 3.69),
    "oecd_DP_LIVE_wagegap": (74, "1970", "2020", 45, 21.582733813, 9.863859826),
    "ons_series-040322": (1, "1988-01", "2022-01", 409, 46.9, 114.6),
    "worldbank_gdp_growth": (252, "1961", "2015", 15, 1.24508591166203, -5.65350208612952),
    "../fred_md": (126, "1959-01", "2026-01", 804, 2583.56, 20615.324),
    "../fred_qd": (245, "1959Q1", "2025Q4", 268, 3352.129, 24111.83),
}


@pytest.mark.filterwarnings("error::cotrend.ModelWarning")
@pytest.mark.parametrize("name", EXPECTED)
def test_real_files(validation_data, name):
    table = ct.read(validation_data / "wild" / f"{name}.csv", freq="M" if "ons" in name else None)
    dates, first = table.index.astype(str), table.iloc[:, 0].dropna()
    found = table.shape[1], dates[0], dates[-1], len(first), first.iloc[0], first.iloc[-1]
    assert found == EXPECTED[name]


def test_fred_md_goes_there_and_back(validation_data):
    levels = ct.read(validation_data / "fred_md.csv")
    back = ct.untransform(ct.transform(levels), levels)
    assert ((back - levels).abs() / levels.abs().max()).max(axis=None) < 1e-9
    assert back.count().equals(levels.count())
