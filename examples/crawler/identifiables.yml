Project: [date, identifier]
Experiment: [project, date, identifier]
Simulation: [project, date, identifier]
DataAnalysis: [project, date, identifier]
