package modelfile

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// lines shows each row as its table and cells, with ? for a cell that was not given.
func lines(set modelrow.Set) []string {
	var out []string
	for _, t := range modelrow.All() {
		for _, r := range set[t] {
			cells := []string{t.Noun()}
			for _, c := range r.Cells {
				switch {
				case c.Valid:
					cells = append(cells, c.Text)
				case c.Given:
					cells = append(cells, "∅")
				default:
					cells = append(cells, "?")
				}
			}
			out = append(out, strings.TrimRight(strings.Join(cells, "|"), "|?"))
		}
	}
	return out
}

func readCSV(name, data string, opts Options) (modelrow.Set, error) {
	f, err := textfile.Read(name, strings.NewReader(data), "")
	if err != nil {
		return nil, err
	}
	set, _, err := ReadCSV(f, opts)
	return set, err
}

func TestSampleFilesGiveTheSameProfiles(t *testing.T) {
	want := []string{
		"profile|VENTAS|Ventas y facturación|false|true|∅|10",
		"profile|TODOS|Común; para todos|true|true|∅|∅",
		"profile|AÑO_CIERRE|Cierre de año|false|false|0042|30",
	}
	for _, name := range []string{"perfiles-clean.csv", "perfiles-excel.csv", "perfiles-sqlserver.csv"} {
		data, err := os.ReadFile("../../../testdata/inputs/" + name)
		if err != nil {
			t.Fatal(err)
		}
		set, err := readCSV(name, string(data), Options{})
		if diff := cmp.Diff(want, lines(set)); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", name, err, diff)
		}
	}
}

func TestCSVAsPeopleSaveIt(t *testing.T) {
	const permission = `permission|V|sale|SELECT|["a", "b"]|{"a": 1}`
	for data, want := range map[string]string{
		"sep=|\nPerfil|Objeto|Acción|Columnas|Filtro\nV|sale|SELECT|a, b|{\"a\": 1}":                                          permission,
		"profile, object, action, columns, filter\n \"V\" , \"sale\" ,SELECT, \"{a, b}\" , \"{\"\"a\"\": 1}\"\n":              permission,
		"fid\tFPERFIL\tFOBJETO\tFACCION\tFCOLUMNAS\tFFILTRO\n--\t--\n7\tV\tsale\tSELECT\t{a,b}\t{\"a\": 1}\n(1 row affected)": permission,
		"Usuario\n\"Hoja \"1\n,,\n,Código,Nombre,\n,ana\u00a0,'t Hooft,\n# end\n,Código,Nombre,\n":                            "user|ana|'t Hooft",
		"fcodigo;fclave;fhabilitado;fexterno\nana;=\"007\";;\n":                                                               "user|ana|?|007|?|?|false",
		"```csv\nfcodigo;forden;Observaciones\nV;３,0E+01;old\n```\n":                                                          "profile|V|?|?|?|?|30",
		"fobjeto;faccion;ffiltro\nsale;ALL;null\n":                                                                            "restriction|sale|ALL|null",
		"fobjeto,fcolumna,faccion,fperfil\nsale,cost,SELECT\n":                                                                "guard|sale|cost|SELECT|∅",
		"codigo,descripcion,orden\nV,\"two\r\nlines\",\"1 000\"\n":                                                            "profile|V|two\nlines|?|?|?|1000",
		"usuario;perfil;desde;hasta\nana;V;03/04/2027;25/04/2027 9:05 p. m.\n":                                                "assignment|ana|V|?|2027-04-03T00:00:00|2027-04-25T21:05:00",
	} {
		set, err := readCSV("f.csv", data, Options{})
		if got := strings.Join(lines(set), "\n"); err != nil || got != want {
			t.Errorf("%q: got %q, %v; want %q", data, got, err, want)
		}
	}
}

func TestCSVFaultsNameLineAndCause(t *testing.T) {
	for data, want := range map[string]string{
		"a,b\n1,2\n": "f.csv:1: no header",
		"Title\nfperfil,fobjeto,faccion,fitro\nV,sale,SELECT,{}\n":                  `f.csv:2: usuarioperfil_objetos has no column "fitro"`,
		"fperfil,fobjeto,fcolumnas\n":                                               "f.csv:1: the header looks like that of usuarioperfil_objetos, but lacks the column faccion",
		"fcodigo,fnombre,Nombre\n":                                                  "f.csv:1: the column fnombre is there twice",
		"fcodigo\nana\n":                                                            "f.csv:1: the header fits base and accion and usuarioperfil and usuario: say which with --table",
		"fcodigo,fnombre\nana,\"A\nB\"\nbea,\"Bea\ncai,Cai\n":                       "f.csv:4: a quoted cell starts here and never ends",
		"fcodigo,fnombre\nana,\"A\" B\n":                                            "f.csv:2: text follows a closing quote",
		"fcodigo,fnombre\nana,Ruiz, Ana\n":                                          `f.csv:2: cell 3, "Ana", is under no column name`,
		"fcodigo,fnombre\nana;Ana\n":                                                "f.csv:2: this row is one cell",
		"fcodigo,fnombre\nana,Ana\nPrinted by HR\n":                                 "f.csv:3: this row is one cell",
		"fcodigo,fnombre\nNULL,Ana\n":                                               "f.csv:2: fcodigo needs a value",
		"fcodigo,fnombre\nana,#REF!\n":                                              `f.csv:2: fnombre is "#REF!", a spreadsheet's error`,
		"fcodigo,fpublico\nV,maybe\n":                                               `f.csv:2: fpublico is "maybe": not a yes or a no`,
		"fcodigo,forden\nV,1.000\n":                                                 "thousands or decimals",
		"fcodigo,forden\nV,2147483648\n":                                            "not a whole number",
		"fperfil,fobjeto,faccion,ffiltro\nV,sale,SELECT":                            "f.csv:2: the file ends in the middle of a row",
		"fobjeto,faccion,ffiltro\ns,ALL,{a}\n":                                      `f.csv:2: ffiltro is "{a}": not valid JSON`,
		"fobjeto,faccion,ffiltro\ns,ALL," + strings.Repeat("[", 1e6):                "limit of 200 levels",
		"fusuario,fperfil,fhasta\nana,V,03/04/2027\n":                               "f.csv:2: fhasta is \"03/04/2027\": this may be 2027-04-03 or 2027-03-04: say which with --date-order",
		"fusuario,fperfil,fhasta\na,V,13/04/2027\nb,V,04/13/2027\nc,V,03/04/2027\n": "f.csv:4: fhasta",
	} {
		if _, err := readCSV("f.csv", data, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %s", data, err, want)
		}
	}
}

func TestAnAmbiguousHeaderIsSettledByNameOrOption(t *testing.T) {
	const data = "fcodigo,fdescripcion,owner\nx,y,z\n"
	ignored := []string{"Owner"}
	for _, c := range []struct {
		file string
		opts Options
		want modelrow.Table
	}{
		{"f.csv", Options{IgnoredColumns: ignored}, modelrow.Profiles},
		{"dir/Acciones.csv", Options{IgnoredColumns: ignored}, modelrow.Actions},
		{"perfiles.csv", Options{IgnoredColumns: ignored, Table: modelrow.Actions}, modelrow.Actions},
	} {
		if set, err := readCSV(c.file, data, c.opts); err != nil || len(set[c.want]) != 1 {
			t.Errorf("%s: got %v, %v", c.file, lines(set), err)
		}
	}
	if _, err := readCSV("f.csv", data, Options{IgnoredColumns: ignored, NoGuess: true}); err == nil {
		t.Error("guessed under NoGuess")
	}
}

func TestDates(t *testing.T) {
	const day = "2027-04-03T00:00:00"
	for _, c := range [][3]string{
		{"2027-04-03", "", day}, {"2027/4/3", "mdy", day}, {"20270403", "", day}, {"2027年4月3日", "", day},
		{"03/04/2027", "dmy", day}, {"4/3/2027", "mdy", day}, {"3.4.27", "dmy", day}, {"27-04-03", "ymd", day},
		{"3-Apr-27", "", day}, {"April 3rd, 2027", "dmy", day}, {"sábado, 3 de abril de 2027", "", day}, {"3. März 2027", "", "2027-03-03T00:00:00"},
		{"04/04/2027", "", "2027-04-04T00:00:00"}, {"4/13/2027 12:30 AM", "", "2027-04-13T00:30:00"},
		{"2027-04-03 14:30:05.1234567", "", "2027-04-03T14:30:05.1234567"}, {"2027-04-03 14:30:00+02", "", "2027-04-03T14:30:00+02:00"},
		{"2027-04-03T14:30:00 -03:30", "", "2027-04-03T14:30:00-03:30"}, {"3 Apr 2027 14:30 UTC", "", "2027-04-03T14:30:00Z"},
		{"-Infinity", "", "-infinity"},
		{"03/04/27", "", "--date-order"}, {"13/04/2027", "mdy", "no such day"}, {"2027-02-30", "", "no such day"},
		{"2027-04-03 25:00", "", "no such time"}, {"46480", "", "day number"}, {"tomorrow", "", "not a date"}, {"2027-04-03 14:30 EST", "", "not a date"},
	} {
		got, err := ParseTime(c[0], DateOrder(c[1]))
		if err == nil && got != c[2] || err != nil && (!strings.Contains(err.Error(), c[2]) || strings.HasPrefix(c[2], "2027")) {
			t.Errorf("%s as %q: got %s, %v; want %s", c[0], c[1], got, err, c[2])
		}
	}
}
