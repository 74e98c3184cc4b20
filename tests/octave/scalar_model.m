function model = scalar_model(solver)
    % (x - 1)^2 / 2, given by f_s, grad_f_s and L alone.
    model = CompModel();
    model.solver = solver;
    model.f_s = @(x) (x - 1)^2 / 2;
    model.grad_f_s = @(x) x - 1;
    model.L = 10;
    model.x0 = 10;
    model.i_verbose = false;
end
