// Verifies certificates with Go's crypto/x509. It reads a JSON list of jobs, and prints each one's error, or "".
package main

import (
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"os"
)

type job struct {
	Root, Intermediates, Leaf string
	Usages                    []string
}

var usages = map[string]x509.ExtKeyUsage{
	"serverAuth":      x509.ExtKeyUsageServerAuth,
	"clientAuth":      x509.ExtKeyUsageClientAuth,
	"codeSigning":     x509.ExtKeyUsageCodeSigning,
	"emailProtection": x509.ExtKeyUsageEmailProtection,
}

func verify(each job) error {
	block, _ := pem.Decode([]byte(each.Leaf))
	leaf, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		return err
	}
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool()}
	options.Roots.AppendCertsFromPEM([]byte(each.Root))
	options.Intermediates.AppendCertsFromPEM([]byte(each.Intermediates))
	// Go accepts a chain that serves any one of a list, so each usage is tried alone.
	for _, usage := range each.Usages {
		options.KeyUsages = []x509.ExtKeyUsage{usages[usage]}
		if _, err := leaf.Verify(options); err != nil {
			return err
		}
	}
	return nil
}

func main() {
	var jobs []job
	if err := json.NewDecoder(os.Stdin).Decode(&jobs); err != nil {
		panic(err)
	}
	errors := make([]string, len(jobs))
	for index, each := range jobs {
		if err := verify(each); err != nil {
			errors[index] = err.Error()
		}
	}
	json.NewEncoder(os.Stdout).Encode(errors)
}
